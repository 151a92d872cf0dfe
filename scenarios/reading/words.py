"""What the words in a sales file usually mean, and how to compare and list them."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence

from scenarios.errors import brief
from scenarios.phrases import counted

_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
# Every abbreviation of three letters or more. French "jui" could be June or July.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?")

_TIME_NAMES = {
    "date": "date datum data fecha timestamp datetime time ds",
    "year": "year yr fy jahr annee ano anno jaar",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month monat mois mes mese maand",
    "week": "week wk woche kw semaine semana settimana",
    "day": "day tag jour dia giorno dag",
    "period": "period periode periodo t",
}
_TIME_UNITS = {name: unit for unit, names in _TIME_NAMES.items() for name in names.split()}
_TIME_QUALIFIER = re.compile(r"(fiscal|calendar|iso|year) (?=.)| (id|no|nr|num|number|index)$")
_DAY_OF_PERIOD = re.compile(r"(week|wk|month) (ending|ended|commencing|beginning|starting)")
JOINT = " / "  # Between the parts of an item's name, such as its store and its product.
_NO_VALUE = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", r"\n"}


def fold(text: str) -> str:
    """`text` without differences of letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain(text: str) -> str:
    """The words of `text` in lower case, without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unaccented.casefold()))


def phrase(pattern: str) -> Callable[[str], bool]:
    """A test of whether a text's `plain` words are `pattern`, and nothing more."""
    compiled = re.compile(pattern)
    return lambda text: bool(compiled.fullmatch(plain(text)))


def mention(pattern: str) -> Callable[[str], bool]:
    """A test of whether `pattern` is among a text's `plain` words."""
    compiled = re.compile(rf"\b({pattern})\b")
    return lambda text: bool(compiled.search(plain(text)))


_ITEM = (
    r"(item|sku|product|produkt|produit|producto|produto|prodotto|part|article|artikel|articulo"
    r"|material|ean|upc|gtin|policy|replication)( ?(id|no|nr|number|nummer|code|name))?"
    r"|(items|products|parts|articles|unique|series) ?id|stock ?code"
)
names_items = phrase(_ITEM)
names_places = phrase(
    r"(store|shop|branch|outlet|site|location|warehouse|depot|plant|dc|filiale|lager|werk|standort"
    r"|magasin|tienda|loja|negozio|winkel)( ?(id|no|nr|nbr|number|nummer|code|name))?"
)
names_identifiers = phrase(
    rf"{_ITEM}|(.* )?(id|no|nr|nbr|code|key|index|row)|.+ (number|sku|ean|upc|barcode)|unnamed \d+|"
)
# A heading such as "Lineitem name" or "Description" only hints at items.
mentions_items = phrase(
    rf"{_ITEM}|(.* )?(\w*item|sku|product|produkt|produit|article|artikel\w*|material|plu|barcode)"
    r"( (name|title|desc|description|text|label|variant))?"
    r"|description|bezeichnung|designation|libelle|descripcion|omschrijving"
)
_mentions_circumstance = mention(
    r"customer|client|kunde|cliente|staff|employee|cashier|server|user|by|rep|salesperson"
    r"|payment|method|channel|currency|till|register|region|country|city|area|zone|store|shop"
    r"|warehouse|promo\w*|holiday|weather|weekend|shift|day|time|batch|lot|(note|comment|remark)s?"
    r"|memo|in stock|availab\w*"
)
_mentions_attribute = mention(r"name|who|size|colou?r|variant|category|group|brand|supplier|vendor")
_mentions_status = mention(r"\w*status|statut|estado|stato|mov\w*|mvt|mouvement|bewegung\w*|bwart?")
_mentions_kind = mention(r"\w*typ[e]?|tipo|kind|(beleg)?art|direction|key figure|measure|version")
names_documents = phrase(
    r"(sales |no? )?(transaction|trans|txn|receipt|ticket|invoice|bill|check"
    r"|document|bon|beleg|rechnung)( ?(id|no|nr|num|number|nummer))?"
    r"|(sales )?order ?(id|no|nr|num|number|ref|reference)"
)
_COUNT = (
    "qty|quantity|quantities|units|pcs|pieces|count|sold|menge|anzahl|stuck|stk|quantite|qte|cantidad"
    "|unidades|quantidade|quantita|aantal"
)
# Any other word, such as "returned" or "in stock", may make it the quantity of something else.
_OF_SALES = (
    "line|lineitem|items?|product|net|total|sales?|sold|order|ordered|shipped|invoiced|billed"
    "|billing|delivered|of|vendue?|vendida|verkaufte?"
)
_names_count = phrase(f"(({_OF_SALES}) )*({_COUNT})( ({_OF_SALES}))*")
mentions_quantity = mention(f"{_COUNT}|sales|demand|volume|usage|weight|kg|y")
_TOTALS = (
    "(grand |sub ?)?totals?|totale|totaal|totaux|sum|summe|suma|soma|somme|gesamt(summe|ergebnis)?"
    "|zwischensumme|average|avg|mean|median|[ymq]td|(year|month|quarter) to date|cumulative"
    "|合計|合计|总计|итого"
)
is_total = phrase(
    rf"{_TOTALS}|.* (sub ?)?total|(all|total( all)?) (item|product|sku|part|article|store)s"
)
mentions_total = mention(_TOTALS)
_mentions_money = mention(
    r"value|price|cost|revenue|turnover|margin|profit|gross|paid|umsatz|wert|preis|betrag|prix"
    r"|montant|precio|importe|usd|eur|gbp"
)
_mentions_measure = mention(
    r"^(qty|quantity|units|sales|sold|demand|amount|stock|inventory|on hand|returns|actuals?)$"
    r"|forecast|budget|capacity|temperatur\w*"
)
names_remarks = phrase("(note|comment|remark|memo)s?")


def time_unit(name: str) -> str | None:
    """The kind of time that a column of this name would hold: date, year, month and so on."""
    words = _TIME_QUALIFIER.sub("", plain(name))
    is_date = "date" in words.split() or _DAY_OF_PERIOD.fullmatch(words)
    return "date" if is_date else _TIME_UNITS.get(words)


def is_calendar_word(text: str) -> bool:
    return plain(text) in MONTHS or bool(WEEKDAY.fullmatch(plain(text)))


def names_circumstance(name: str) -> bool:
    """Whether a heading is about who bought or sold, where or how, and not about what was sold."""
    return _mentions_circumstance(name) or names_places(name) or names_documents(name)


def names_attribute(name: str) -> bool:
    return mentions_items(name) or names_identifiers(name) or _mentions_attribute(name)


def names_kinds(name: str) -> bool:
    """Whether a heading is like "Status" or "Type". A customer's type is no kind of row."""
    is_type = _mentions_kind(name) and not _mentions_circumstance(name)
    return (is_type or _mentions_status(name)) and not names_quantity(name)


def names_quantity(name: str) -> bool:
    """Whether a heading says that it counts units sold. "Sales" might be money."""
    return _names_count(name) and not names_money(name)


def names_money(name: str) -> bool:
    return _mentions_money(name) or any(sign in name for sign in "$€£¥")


def names_measure(name: str) -> bool:
    """Whether a heading says what is measured, where it might have named an item."""
    return names_money(name) or _mentions_measure(name)


def match_key(name: str) -> str:
    """A name, however a table spells it. Some programs write the code 2674 as 2674.0."""
    return JOINT.join(re.sub(r"^(\d+)\.0$", r"\1", part) for part in fold(name).split(JOINT))


def aliases(name: str) -> set[str]:
    """The `match_key`, and both parts of a name like "R1 (Rope)", as accounts programs write it."""
    parts = re.fullmatch(r"(.+?) \((.+)\)", name)
    return set(map(match_key, (name, *(parts.groups() if parts else ()))))


def is_blank(text: str) -> bool:
    """Whether a cell that should hold a quantity says that there is none."""
    return text.lower().strip("-–—?.") in _NO_VALUE or text.lower() in _NO_VALUE


def is_comment(text: str) -> bool:
    """Whether a row that starts with `text` is a comment. #DIV/0! is a spreadsheet's error."""
    return len(text) > 1 and text.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", text)


def listing(names: Sequence[str], longest: int = 8) -> str:
    """The first few `names`, quoted."""
    more = f" and {len(names) - longest:,} more" if len(names) > longest else ""
    return ", ".join(map(brief, names[:longest])) + more


def count_and_list(items: Sequence[str]) -> str:
    return f"{counted(len(items), 'item')} ({listing(items, 3)})"


def nearest(name: str, known: Sequence[str]) -> str:
    """A sentence that points from a `name` that was not found to those that were."""
    folded = {fold(each): each for each in known[:5000]}
    close = difflib.get_close_matches(fold(name), folded, n=1, cutoff=0.75)
    guess = f"Did you mean {brief(folded[close[0]])}? " if close else ""
    return f"{guess}The file has {listing(known) or 'none'}."
