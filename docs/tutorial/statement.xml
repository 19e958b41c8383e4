<?xml version="1.0" encoding="UTF-8"?>
<!-- Made up for the tutorial, in the form of ERCOT's Statements.xsd. -->
<Statement>
  <AccountSection>
    <MarketType>RTM</MarketType>
    <OperatingDay>07/15/2025</OperatingDay>
    <BatchDate>07/21/2025</BatchDate>
    <StatementType>INITIAL</StatementType>
    <Channel>1</Channel>
    <ParticipantName>ALAMO</ParticipantName>
    <AccountID>000000000</AccountID>
    <StatementID>EXAMPLE-1</StatementID>
  </AccountSection>
  <DataSection>
    <ChargeType>
      <AmountDescription>Real-Time Energy Imbalance</AmountDescription>
      <AmountCode>RTEIAMT</AmountCode>
      <SortGroup>Energy</SortGroup>
      <SortOrder>1</SortOrder>
      <BillingDetails><Activity>Current</Activity><SaveChannel>1</SaveChannel><Amount>7654.78</Amount><BillAmount>7654.78</BillAmount></BillingDetails>
      <NumberOfIntervals>96</NumberOfIntervals>
      <Interval NUM="1"><IntervalEnding>00:15</IntervalEnding><IntervalValue>37.56</IntervalValue></Interval>
      <Interval NUM="2"><IntervalEnding>00:30</IntervalEnding><IntervalValue>38.35</IntervalValue></Interval>
      <Interval NUM="3"><IntervalEnding>00:45</IntervalEnding><IntervalValue>36.30</IntervalValue></Interval>
      <Interval NUM="4"><IntervalEnding>01:00</IntervalEnding><IntervalValue>37.09</IntervalValue></Interval>
      <Interval NUM="5"><IntervalEnding>01:15</IntervalEnding><IntervalValue>35.11</IntervalValue></Interval>
      <Interval NUM="6"><IntervalEnding>01:30</IntervalEnding><IntervalValue>35.91</IntervalValue></Interval>
      <Interval NUM="7"><IntervalEnding>01:45</IntervalEnding><IntervalValue>33.85</IntervalValue></Interval>
      <Interval NUM="8"><IntervalEnding>02:00</IntervalEnding><IntervalValue>34.65</IntervalValue></Interval>
      <Interval NUM="9"><IntervalEnding>02:15</IntervalEnding><IntervalValue>34.17</IntervalValue></Interval>
      <Interval NUM="10"><IntervalEnding>02:30</IntervalEnding><IntervalValue>32.11</IntervalValue></Interval>
      <Interval NUM="11"><IntervalEnding>02:45</IntervalEnding><IntervalValue>32.91</IntervalValue></Interval>
      <Interval NUM="12"><IntervalEnding>03:00</IntervalEnding><IntervalValue>33.70</IntervalValue></Interval>
      <Interval NUM="13"><IntervalEnding>03:15</IntervalEnding><IntervalValue>31.87</IntervalValue></Interval>
      <Interval NUM="14"><IntervalEnding>03:30</IntervalEnding><IntervalValue>32.67</IntervalValue></Interval>
      <Interval NUM="15"><IntervalEnding>03:45</IntervalEnding><IntervalValue>33.46</IntervalValue></Interval>
      <Interval NUM="16"><IntervalEnding>04:00</IntervalEnding><IntervalValue>34.26</IntervalValue></Interval>
      <Interval NUM="17"><IntervalEnding>04:15</IntervalEnding><IntervalValue>33.93</IntervalValue></Interval>
      <Interval NUM="18"><IntervalEnding>04:30</IntervalEnding><IntervalValue>34.72</IntervalValue></Interval>
      <Interval NUM="19"><IntervalEnding>04:45</IntervalEnding><IntervalValue>35.52</IntervalValue></Interval>
      <Interval NUM="20"><IntervalEnding>05:00</IntervalEnding><IntervalValue>33.46</IntervalValue></Interval>
      <Interval NUM="21"><IntervalEnding>05:15</IntervalEnding><IntervalValue>38.98</IntervalValue></Interval>
      <Interval NUM="22"><IntervalEnding>05:30</IntervalEnding><IntervalValue>39.78</IntervalValue></Interval>
      <Interval NUM="23"><IntervalEnding>05:45</IntervalEnding><IntervalValue>37.72</IntervalValue></Interval>
      <Interval NUM="24"><IntervalEnding>06:00</IntervalEnding><IntervalValue>38.52</IntervalValue></Interval>
      <Interval NUM="25"><IntervalEnding>06:15</IntervalEnding><IntervalValue>44.04</IntervalValue></Interval>
      <Interval NUM="26"><IntervalEnding>06:30</IntervalEnding><IntervalValue>44.83</IntervalValue></Interval>
      <Interval NUM="27"><IntervalEnding>06:45</IntervalEnding><IntervalValue>42.78</IntervalValue></Interval>
      <Interval NUM="28"><IntervalEnding>07:00</IntervalEnding><IntervalValue>43.57</IntervalValue></Interval>
      <Interval NUM="29"><IntervalEnding>07:15</IntervalEnding><IntervalValue>50.34</IntervalValue></Interval>
      <Interval NUM="30"><IntervalEnding>07:30</IntervalEnding><IntervalValue>47.95</IntervalValue></Interval>
      <Interval NUM="31"><IntervalEnding>07:45</IntervalEnding><IntervalValue>48.87</IntervalValue></Interval>
      <Interval NUM="32"><IntervalEnding>08:00</IntervalEnding><IntervalValue>49.80</IntervalValue></Interval>
      <Interval NUM="33"><IntervalEnding>08:15</IntervalEnding><IntervalValue>42.42</IntervalValue></Interval>
      <Interval NUM="34"><IntervalEnding>08:30</IntervalEnding><IntervalValue>43.34</IntervalValue></Interval>
      <Interval NUM="35"><IntervalEnding>08:45</IntervalEnding><IntervalValue>44.27</IntervalValue></Interval>
      <Interval NUM="36"><IntervalEnding>09:00</IntervalEnding><IntervalValue>45.20</IntervalValue></Interval>
      <Interval NUM="37"><IntervalEnding>09:15</IntervalEnding><IntervalValue>41.31</IntervalValue></Interval>
      <Interval NUM="38"><IntervalEnding>09:30</IntervalEnding><IntervalValue>42.24</IntervalValue></Interval>
      <Interval NUM="39"><IntervalEnding>09:45</IntervalEnding><IntervalValue>43.17</IntervalValue></Interval>
      <Interval NUM="40"><IntervalEnding>10:00</IntervalEnding><IntervalValue>40.77</IntervalValue></Interval>
      <Interval NUM="41"><IntervalEnding>10:15</IntervalEnding><IntervalValue>45.46</IntervalValue></Interval>
      <Interval NUM="42"><IntervalEnding>10:30</IntervalEnding><IntervalValue>46.39</IntervalValue></Interval>
      <Interval NUM="43"><IntervalEnding>10:45</IntervalEnding><IntervalValue>47.32</IntervalValue></Interval>
      <Interval NUM="44"><IntervalEnding>11:00</IntervalEnding><IntervalValue>44.92</IntervalValue></Interval>
      <Interval NUM="45"><IntervalEnding>11:15</IntervalEnding><IntervalValue>51.36</IntervalValue></Interval>
      <Interval NUM="46"><IntervalEnding>11:30</IntervalEnding><IntervalValue>52.29</IntervalValue></Interval>
      <Interval NUM="47"><IntervalEnding>11:45</IntervalEnding><IntervalValue>49.89</IntervalValue></Interval>
      <Interval NUM="48"><IntervalEnding>12:00</IntervalEnding><IntervalValue>50.82</IntervalValue></Interval>
      <Interval NUM="49"><IntervalEnding>12:15</IntervalEnding><IntervalValue>59.01</IntervalValue></Interval>
      <Interval NUM="50"><IntervalEnding>12:30</IntervalEnding><IntervalValue>56.61</IntervalValue></Interval>
      <Interval NUM="51"><IntervalEnding>12:45</IntervalEnding><IntervalValue>57.54</IntervalValue></Interval>
      <Interval NUM="52"><IntervalEnding>13:00</IntervalEnding><IntervalValue>58.46</IntervalValue></Interval>
      <Interval NUM="53"><IntervalEnding>13:15</IntervalEnding><IntervalValue>63.33</IntervalValue></Interval>
      <Interval NUM="54"><IntervalEnding>13:30</IntervalEnding><IntervalValue>64.26</IntervalValue></Interval>
      <Interval NUM="55"><IntervalEnding>13:45</IntervalEnding><IntervalValue>65.18</IntervalValue></Interval>
      <Interval NUM="56"><IntervalEnding>14:00</IntervalEnding><IntervalValue>66.11</IntervalValue></Interval>
      <Interval NUM="57"><IntervalEnding>14:15</IntervalEnding><IntervalValue>72.73</IntervalValue></Interval>
      <Interval NUM="58"><IntervalEnding>14:30</IntervalEnding><IntervalValue>73.65</IntervalValue></Interval>
      <Interval NUM="59"><IntervalEnding>14:45</IntervalEnding><IntervalValue>74.58</IntervalValue></Interval>
      <Interval NUM="60"><IntervalEnding>15:00</IntervalEnding><IntervalValue>72.18</IntervalValue></Interval>
      <Interval NUM="61"><IntervalEnding>15:15</IntervalEnding><IntervalValue>85.62</IntervalValue></Interval>
      <Interval NUM="62"><IntervalEnding>15:30</IntervalEnding><IntervalValue>86.55</IntervalValue></Interval>
      <Interval NUM="63"><IntervalEnding>15:45</IntervalEnding><IntervalValue>87.48</IntervalValue></Interval>
      <Interval NUM="64"><IntervalEnding>16:00</IntervalEnding><IntervalValue>85.08</IntervalValue></Interval>
      <Interval NUM="65"><IntervalEnding>16:15</IntervalEnding><IntervalValue>110.77</IntervalValue></Interval>
      <Interval NUM="66"><IntervalEnding>16:30</IntervalEnding><IntervalValue>111.70</IntervalValue></Interval>
      <Interval NUM="67"><IntervalEnding>16:45</IntervalEnding><IntervalValue>109.30</IntervalValue></Interval>
      <Interval NUM="68"><IntervalEnding>17:00</IntervalEnding><IntervalValue>110.23</IntervalValue></Interval>
      <Interval NUM="69"><IntervalEnding>17:15</IntervalEnding><IntervalValue>367.89</IntervalValue></Interval>
      <Interval NUM="70"><IntervalEnding>17:30</IntervalEnding><IntervalValue>149.27</IntervalValue></Interval>
      <Interval NUM="71"><IntervalEnding>17:45</IntervalEnding><IntervalValue>150.20</IntervalValue></Interval>
      <Interval NUM="72"><IntervalEnding>18:00</IntervalEnding><IntervalValue>151.13</IntervalValue></Interval>
      <Interval NUM="73"><IntervalEnding>18:15</IntervalEnding><IntervalValue>196.07</IntervalValue></Interval>
      <Interval NUM="74"><IntervalEnding>18:30</IntervalEnding><IntervalValue>193.67</IntervalValue></Interval>
      <Interval NUM="75"><IntervalEnding>18:45</IntervalEnding><IntervalValue>194.60</IntervalValue></Interval>
      <Interval NUM="76"><IntervalEnding>19:00</IntervalEnding><IntervalValue>195.52</IntervalValue></Interval>
      <Interval NUM="77"><IntervalEnding>19:15</IntervalEnding><IntervalValue>245.89</IntervalValue></Interval>
      <Interval NUM="78"><IntervalEnding>19:30</IntervalEnding><IntervalValue>326.51</IntervalValue></Interval>
      <Interval NUM="79"><IntervalEnding>19:45</IntervalEnding><IntervalValue>247.74</IntervalValue></Interval>
      <Interval NUM="80"><IntervalEnding>20:00</IntervalEnding><IntervalValue>245.35</IntervalValue></Interval>
      <Interval NUM="81"><IntervalEnding>20:15</IntervalEnding><IntervalValue>169.54</IntervalValue></Interval>
      <Interval NUM="82"><IntervalEnding>20:30</IntervalEnding><IntervalValue>170.46</IntervalValue></Interval>
      <Interval NUM="83"><IntervalEnding>20:45</IntervalEnding><IntervalValue>171.39</IntervalValue></Interval>
      <Interval NUM="84"><IntervalEnding>21:00</IntervalEnding><IntervalValue>168.99</IntervalValue></Interval>
      <Interval NUM="85"><IntervalEnding>21:15</IntervalEnding><IntervalValue>98.43</IntervalValue></Interval>
      <Interval NUM="86"><IntervalEnding>21:30</IntervalEnding><IntervalValue>99.36</IntervalValue></Interval>
      <Interval NUM="87"><IntervalEnding>21:45</IntervalEnding><IntervalValue>96.96</IntervalValue></Interval>
      <Interval NUM="88"><IntervalEnding>22:00</IntervalEnding><IntervalValue>97.89</IntervalValue></Interval>
      <Interval NUM="89"><IntervalEnding>22:15</IntervalEnding><IntervalValue>56.37</IntervalValue></Interval>
      <Interval NUM="90"><IntervalEnding>22:30</IntervalEnding><IntervalValue>54.31</IntervalValue></Interval>
      <Interval NUM="91"><IntervalEnding>22:45</IntervalEnding><IntervalValue>55.11</IntervalValue></Interval>
      <Interval NUM="92"><IntervalEnding>23:00</IntervalEnding><IntervalValue>55.90</IntervalValue></Interval>
      <Interval NUM="93"><IntervalEnding>23:15</IntervalEnding><IntervalValue>44.92</IntervalValue></Interval>
      <Interval NUM="94"><IntervalEnding>23:30</IntervalEnding><IntervalValue>42.87</IntervalValue></Interval>
      <Interval NUM="95"><IntervalEnding>23:45</IntervalEnding><IntervalValue>43.66</IntervalValue></Interval>
      <Interval NUM="96"><IntervalEnding>24:00</IntervalEnding><IntervalValue>44.46</IntervalValue></Interval>
    </ChargeType>
    <ChargeType>
      <AmountDescription>Real-Time Point-to-Point Obligation</AmountDescription>
      <AmountCode>RTOBLAMT</AmountCode>
      <SortGroup>Energy</SortGroup>
      <SortOrder>2</SortOrder>
      <BillingDetails><Activity>Current</Activity><SaveChannel>1</SaveChannel><Amount>-416.93</Amount><BillAmount>-416.93</BillAmount></BillingDetails>
      <NumberOfIntervals>24</NumberOfIntervals>
      <Interval NUM="1"><IntervalEnding>01:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="2"><IntervalEnding>02:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="3"><IntervalEnding>03:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="4"><IntervalEnding>04:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="5"><IntervalEnding>05:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="6"><IntervalEnding>06:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="7"><IntervalEnding>07:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="8"><IntervalEnding>08:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="9"><IntervalEnding>09:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="10"><IntervalEnding>10:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="11"><IntervalEnding>11:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="12"><IntervalEnding>12:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="13"><IntervalEnding>13:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="14"><IntervalEnding>14:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="15"><IntervalEnding>15:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="16"><IntervalEnding>16:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="17"><IntervalEnding>17:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="18"><IntervalEnding>18:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="19"><IntervalEnding>19:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="20"><IntervalEnding>20:00</IntervalEnding><IntervalValue>-71.93</IntervalValue></Interval>
      <Interval NUM="21"><IntervalEnding>21:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="22"><IntervalEnding>22:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="23"><IntervalEnding>23:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
      <Interval NUM="24"><IntervalEnding>24:00</IntervalEnding><IntervalValue>-15.00</IntervalValue></Interval>
    </ChargeType>
    <ChargeType>
      <AmountDescription>Real-Time Revenue Neutrality</AmountDescription>
      <AmountCode>LARTRNAMT</AmountCode>
      <SortGroup>Energy</SortGroup>
      <SortOrder>3</SortOrder>
      <BillingDetails><Activity>Current</Activity><SaveChannel>1</SaveChannel><Amount>84.12</Amount><BillAmount>84.12</BillAmount></BillingDetails>
    </ChargeType>
  </DataSection>
  <Summary><CurrentDollars><StatementTotal>7321.97</StatementTotal><NetAmount>7321.97</NetAmount></CurrentDollars></Summary>
</Statement>
