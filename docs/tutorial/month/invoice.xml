<?xml version="1.0" ?>
<CARD_Invoice>
  <AccountSection>
    <QSESection>
      <QSEAccountName>ALAMO</QSEAccountName>
      <QSEAccountID>123</QSEAccountID>
      <QSEFinancialInst>made up</QSEFinancialInst>
      <QSEBankName>made up</QSEBankName>
      <QSEBankAcctNum>made up</QSEBankAcctNum>
      <QSERoutingNum>made up</QSERoutingNum>
    </QSESection>
    <ERCOT_SECTION>
      <ERCOTFinancialInst>made up</ERCOTFinancialInst>
      <ERCOTBankName>made up</ERCOTBankName>
      <ERCOTBankAcctNum>made up</ERCOTBankAcctNum>
      <ERCOTRoutingNum>made up</ERCOTRoutingNum>
    </ERCOT_SECTION>
  </AccountSection>
  <InvoiceData>
    <InvoiceDetail>
      <InvoiceVersion>INITIAL</InvoiceVersion>
      <VersionDetail>
        <BillDetermCode>LACMRZAMT</BillDetermCode>
        <Description>-</Description>
        <Amount>-336000.00</Amount>
        <BillAmount>-336000.00</BillAmount>
      </VersionDetail>
      <VersionDetail>
        <BillDetermCode>LACMRNZAMT</BillDetermCode>
        <Description>-</Description>
        <Amount>-899000.00</Amount>
        <BillAmount>-899000.00</BillAmount>
      </VersionDetail>
      <SubTotal>-1235000.00</SubTotal>
    </InvoiceDetail>
  </InvoiceData>
  <SummarySection>
    <AuctionType>Monthly</AuctionType>
    <TimePeriod>JUL 2026</TimePeriod>
    <InvoiceID>CARD1</InvoiceID>
    <InvoiceDate>08/06/2026</InvoiceDate>
    <InvoiceDueDate>08/13/2026</InvoiceDueDate>
    <InvoiceDueTime>17:00</InvoiceDueTime>
    <InvoiceTerms>Net</InvoiceTerms>
    <InvoicePayoutDate>08/14/2026</InvoicePayoutDate>
    <InvoiceTotal>-1235000.00</InvoiceTotal>
  </SummarySection>
</CARD_Invoice>
