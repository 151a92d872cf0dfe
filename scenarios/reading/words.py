"""What the words in a sales file usually mean, and how to compare and list them."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from scenarios.errors import brief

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
_ITEM = re.compile(
    r"(item|sku|product|produkt|produit|producto|produto|prodotto|part|article|artikel|articulo"
    r"|material|ean|upc|gtin|policy|replication)( ?(id|no|nr|number|nummer|code|name))?"
    r"|(items|products|parts|articles|unique|series) ?id|stock ?code"
)
_PLACE = re.compile(
    r"(store|shop|branch|outlet|site|location|warehouse|depot|plant|dc|filiale|lager|werk|standort"
    r"|magasin|tienda|loja|negozio|winkel)( ?(id|no|nr|nbr|number|nummer|code|name))?"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|no|nr|nbr|code|key|index|row)|.+ (number|sku|ean|upc|barcode)|unnamed \d+|"
)
_ITEM_WORD = re.compile(
    r"(.* )?(\w*item|sku|product|produkt|produit|article|artikel\w*|material|plu|barcode)"
    r"( (name|title|desc|description|text|label|variant))?"
    r"|description|bezeichnung|designation|libelle|descripcion|omschrijving"
)
_CIRCUMSTANCE = re.compile(
    r"\b(customer|client|kunde|cliente|staff|employee|cashier|server|user|by|rep|salesperson"
    r"|payment|method|channel|currency|till|register|region|country|city|area|zone|store|shop"
    r"|warehouse|promo\w*|holiday|weather|weekend|shift|day|time|batch|lot|(note|comment|remark)s?"
    r"|memo|in stock|availab\w*)\b"
)
_ATTRIBUTE = re.compile(r"\b(name|who|size|colou?r|variant|category|group|brand|supplier|vendor)\b")
_STATUS = re.compile(r"\b(\w*status|statut|estado|stato|mov\w*|mvt|mouvement|bewegung\w*|bwart?)\b")
_KIND = re.compile(r"\b(\w*typ[e]?|tipo|kind|(beleg)?art|direction|key figure|measure|version)\b")
_DOCUMENT = re.compile(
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
_QUANTITY = re.compile(rf"(({_OF_SALES}) )*({_COUNT})( ({_OF_SALES}))*")
_QUANTITY_WORD = re.compile(rf"\b({_COUNT}|sales|demand|volume|usage|weight|kg|y)\b")
_TOTALS = (
    "(grand |sub ?)?totals?|totale|totaal|totaux|sum|summe|suma|soma|somme|gesamt(summe|ergebnis)?"
    "|zwischensumme|average|avg|mean|median|[ymq]td|(year|month|quarter) to date|cumulative"
    "|合計|合计|总计|итого"
)
_TOTAL_NAME = re.compile(
    rf"{_TOTALS}|.* (sub ?)?total|(all|total( all)?) (item|product|sku|part|article|store)s"
)
_TOTAL_WORD = re.compile(rf"\b({_TOTALS})\b")
_MONEY = re.compile(
    r"\b(value|price|cost|revenue|turnover|margin|profit|gross|paid|umsatz|wert|preis|betrag|prix"
    r"|montant|precio|importe|usd|eur|gbp)\b"
)
_MEASURE = re.compile(
    r"^(qty|quantity|units|sales|sold|demand|amount|stock|inventory|on hand|returns|actuals?)$"
    r"|\b(forecast|budget|capacity|temperatur\w*)\b"
)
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


def time_unit(name: str) -> str | None:
    """The kind of time that a column of this name would hold: date, year, month and so on."""
    words = _TIME_QUALIFIER.sub("", plain(name))
    return "date" if "date" in words.split() else _TIME_UNITS.get(words)


def is_calendar_word(text: str) -> bool:
    return plain(text) in MONTHS or bool(WEEKDAY.fullmatch(plain(text)))


def names_items(name: str) -> bool:
    return bool(_ITEM.fullmatch(plain(name)))


def mentions_items(name: str) -> bool:
    """Whether a heading such as "Lineitem name" or "Description" hints at items."""
    return names_items(name) or bool(_ITEM_WORD.fullmatch(plain(name)))


def names_circumstance(name: str) -> bool:
    """Whether a heading is about who bought or sold, where or how, and not about what was sold."""
    return bool(_CIRCUMSTANCE.search(plain(name))) or names_places(name) or names_documents(name)


def names_attribute(name: str) -> bool:
    return mentions_items(name) or names_identifiers(name) or bool(_ATTRIBUTE.search(plain(name)))


def names_kinds(name: str) -> bool:
    """Whether a heading is like "Status" or "Type". A customer's type is no kind of row."""
    is_type = _KIND.search(plain(name)) and not _CIRCUMSTANCE.search(plain(name))
    return bool(is_type or _STATUS.search(plain(name))) and not names_quantity(name)


def names_documents(name: str) -> bool:
    return bool(_DOCUMENT.fullmatch(plain(name)))


def names_quantity(name: str) -> bool:
    """Whether a heading says that it counts units sold. "Sales" might be money."""
    return bool(_QUANTITY.fullmatch(plain(name))) and not names_money(name)


def mentions_quantity(name: str) -> bool:
    return bool(_QUANTITY_WORD.search(plain(name)))


def names_places(name: str) -> bool:
    return bool(_PLACE.fullmatch(plain(name)))


def names_identifiers(name: str) -> bool:
    return names_items(name) or bool(_IDENTIFIER.fullmatch(plain(name)))


def names_money(name: str) -> bool:
    return bool(_MONEY.search(plain(name))) or any(sign in name for sign in "$€£¥")


def names_measure(name: str) -> bool:
    """Whether a heading says what is measured, where it might have named an item."""
    return names_money(name) or bool(_MEASURE.search(plain(name)))


def spellings(name: str) -> tuple[str, ...]:
    """How a cell may hold `name`, once folded. Some programs write the code 2674 as 2674.0."""
    folded = fold(name)
    return (folded, f"{folded}.0") if folded.isdecimal() else (folded,)


def match_key(name: str) -> str:
    """An item's name, however a table spells it."""
    return JOINT.join(re.sub(r"^(\d+)\.0$", r"\1", part) for part in fold(name).split(JOINT))


def aliases(name: str) -> set[str]:
    """The `match_key`, and both parts of a name like "R1 (Rope)", as accounts programs write it."""
    parts = re.fullmatch(r"(.+?) \((.+)\)", name)
    return set(map(match_key, (name, *(parts.groups() if parts else ()))))


def names_remarks(name: str) -> bool:
    return bool(re.fullmatch(r"(note|comment|remark|memo)s?", plain(name)))


def is_total(text: str) -> bool:
    return bool(_TOTAL_NAME.fullmatch(plain(text)))


def mentions_total(text: str) -> bool:
    return bool(_TOTAL_WORD.search(plain(text)))


def is_blank(text: str) -> bool:
    """Whether a cell that should hold a quantity says that there is none."""
    return text.lower().strip("-–—?.") in _NO_VALUE or text.lower() in _NO_VALUE


def is_unlimited(text: str) -> bool:
    return text.lower() in ("inf", "unlimited")


def is_comment(text: str) -> bool:
    """Whether a row that starts with `text` is a comment. #DIV/0! is a spreadsheet's error."""
    return len(text) > 1 and text.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", text)


def listing(names: Sequence[str], longest: int = 8) -> str:
    """The first few `names`, quoted."""
    more = f" and {len(names) - longest:,} more" if len(names) > longest else ""
    return ", ".join(map(brief, names[:longest])) + more


def count_and_list(items: Sequence[str]) -> str:
    return f"{count(len(items), 'item')} ({listing(items, 3)})"


def nearest(name: str, known: Sequence[str]) -> str:
    """A sentence that points from a `name` that was not found to those that were."""
    folded = {fold(each): each for each in known[:5000]}
    close = difflib.get_close_matches(fold(name), folded, n=1, cutoff=0.75)
    guess = f"Did you mean {brief(folded[close[0]])}? " if close else ""
    return f"{guess}The file has {listing(known) or 'none'}."


def count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
