"""The ledger's messages name commands and their flags. A page names its own fields, and other pages."""

import re

from markupsafe import Markup, escape

from trueup.console.serving.upload_import import OPTIONS

_OPTIONS = {each.flag: each for options in reversed(OPTIONS.values()) for each in options}
# Those of other forms. Where two forms label one flag differently, it is put in plain words.
_FIELDS = {flag: f"“{each.label}”" for flag, each in _OPTIONS.items()} | {
    "--amount": "“Billed too much”",
    "--column": "“What columns mean”",
    "--dated": "the date",
    "--days": "“The rest of the month”",
    "--granted": "“Granted with exceptions”",
    "--kind": "the kind of statement",
    "--late": "ticking the box below",
    "--paid": "“Paid in all”",
    "--party": "the party",
}
# The first that a command starts with.
_PAGES = {
    "adopt": ("Settings", "/settings"),
    "balances": ("Overview", "/"),
    "bill": ("Bills", "/bills"),
    "cash": ("Cash", "/cash"),
    "client": ("Clients", "/clients"),
    "deals": ("Deals and rights", "/deals"),
    "dispute": ("Disputes", "/disputes"),
    "expect": ("Expected inputs", "/expected"),
    "gaps": ("Expected inputs", "/expected"),
    "import": ("Imports", "/imports"),
    "month close": ("Close", "/close"),
    "month journal": ("Close", "/close"),
    "month notes": ("Close", "/close"),
    "month preview": ("Close", "/close"),
    "month reopen": ("Close", "/close"),
    "month show": ("Close", "/close"),
    "month": ("Billed apart", "/month"),
    "reconcile": ("Bills", "/bills"),
    "rights": ("Deals and rights", "/deals"),
    "rules": ("Settings", "/settings"),
    "template": ("Imports", "/imports"),
    "verify": ("Log", "/log"),
    "withdraw": ("Imports", "/imports"),
}
_OF_A_DAY = ("diff", "explain", "issue", "statement")
_PHRASES = (
    (r"start it with `trueup serve --allow-changes` to make changes", "whoever starts it can allow changes"),
    (r"a token made by `trueup token create[^`]*`", "a token that allows changes"),
    (r"zip it, use the command line, or raise `trueup serve --upload-limit`", "zip it, or send less at once"),
    (r"`trueup withdraw` the\b", "withdraw the"),
    (r"`trueup withdraw( [^`]+)?` takes\b", r"withdrawing import\1 takes"),
    (r"\brun (`trueup verify`)", r"verify on \1"),
    (r"\bwith (`trueup reconcile`)", r"on \1"),
    (r"`trueup import --help` lists", "“Layout” lists"),
    (r"`trueup (month )?issue` issues one", "none has been issued"),
    (r"\b(issue|close) with --allow-missing", r"tick the box to \1 without them"),
    (r"\b([Gg])ive (?=--column \")", r"\1ive the line "),
    (r'--column ("[^"]*")', r"\1 under --column"),
    (r"\bhas gaps\b", "lacks inputs"),
    (r"\bthe day's own gaps\b", "what that day lacks"),
    (r"; `trueup month notes[^`]*` lists them", ""),
    (r"\bgive (--[a-z]+) (\w+) or \1 (\w+)", r"choose “\2” or “\3” under \1"),
    (r"^Blank, since", "Not known yet, since"),
    (r"--set (\S+=\S*)", r"the setting \1"),
)
# A name in quotes is the user's own text, and stays as it is.
_PARTS = re.compile(
    r"(?P<name>(?<!\w)'[^']*'(?!\w))|`(?P<code>[^`]*)`"
    r"|(?P<verb>\b[Gg]ive )?(?<![\w-])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?![\w-])(?P<value> \w[\w-]*)?"
)


def coded(message: object) -> Markup:
    """A message that was written for the terminal, in the words of a page."""
    text = str(message)
    for phrase, words in _PHRASES:
        text = re.sub(phrase, words, text)
    parts, done = [], 0
    for part in _PARTS.finditer(text):
        words = _flag(part) if part["flag"] else part["name"] or _code(part["code"])
        starts = not part.start() or text[: part.start()].endswith((". ", "\n"))
        parts += [text[done : part.start()], words[:1].upper() + words[1:] if starts else words]
        done = part.end()
    return Markup().join([*parts, text[done:]])


def _flag(part: re.Match[str]) -> str:
    flag, verb, value = part["flag"], part["verb"] or "", part["value"] or ""
    field, option = _FIELDS.get(flag, f"the {flag[2:].replace('-', ' ')}"), _OPTIONS.get(flag)
    if option and value.strip() in option.choices:
        return f"{'choose ' * bool(verb)}“{value.strip()}” under {field}"
    return ("tick " if verb and option and option.form == "tick" else verb) + field + value


def _code(code: str) -> Markup:
    if code.startswith("--"):
        return coded(code)
    command = code.removeprefix("trueup ") if code.startswith("trueup ") else ""
    day, month = (re.search(rf" (\d{{4}}{'-[0-9]{2}' * parts})\b", command) for parts in (2, 1))
    if command.startswith(_OF_A_DAY):
        if day:
            return Markup('the page of <a href="/days/{0}">{0}</a>').format(day[1])
        return escape("the day's page")
    for start, (title, path) in _PAGES.items():
        if command.startswith(start):
            query = f"?month={month[1]}" if month else ""
            return Markup('the <a href="{}{}">{}</a> page').format(path, query, title)
    # A name, or a command that only an operator gives, at a terminal.
    return Markup("<code>{}</code>").format(code.partition(" --")[0])
