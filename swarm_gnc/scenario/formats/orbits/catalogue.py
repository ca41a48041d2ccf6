"""The objects in a file of orbit data, whatever its format, and the choice of one."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import quote, suggest
from swarm_gnc.scenario.formats.orbits import encodings, oem, omm
from swarm_gnc.scenario.formats.orbits.element_sets import ElementSet, state_from_elements
from swarm_gnc.scenario.formats.orbits.ephemeris import state_from_ephemeris
from swarm_gnc.scenario.formats.orbits.record import DataError, Identity, Notify
from swarm_gnc.scenario.formats.orbits.tle import catalogue_number, read_tle
from swarm_gnc.words import folded, some

Record = ElementSet | oem.Segment

_OTHER_MESSAGE = re.compile(r"CCSDS_(?!O[EM]M)([A-Z]{3})_VERS")
_KEY_OF_OMM = re.compile(
    r'^[ \t"]*(CCSDS_OMM_VERS|MEAN_MOTION|MEAN_ANOMALY)[\s,;"]*=', re.IGNORECASE | re.MULTILINE
)
_KEY_OF_OEM = re.compile(
    r'^[ \t"]*(CCSDS_OEM_VERS|META_START|REF_FRAME)\b', re.IGNORECASE | re.MULTILINE
)
_MESSAGES = {"OEM", "OMM", "OPM", "OCM", "AEM", "APM", "ACM", "CDM", "RDM", "TDM"}
_NAMELESS = ("", "unknown", "tbd")


class Catalogue:
    """It reads `text`, which should be of a `kind` but may be of another. Raises ValueError."""

    def __init__(self, text: str, kind: str) -> None:
        if (other := _OTHER_MESSAGE.search(text)) and not re.search("CCSDS_O[EM]M_VERS", text):
            cause = f"is a CCSDS {other[1]}, and only an OEM or an OMM can be read"
            raise DataError(cause, text.count("\n", 0, other.start()) + 1)
        self._records = _records(text.replace("\ufeff", "").replace("−", "-"))
        if not self._records:
            opening = text.lstrip().partition("\n")[0]
            cause = f"is not a valid {kind.upper()}: it has no orbit, and begins {quote(opening)}"
            raise DataError(cause, text.count("\n", 0, text.find(opening)) + 1)
        self._by_label = defaultdict[str, list[Record]](list)
        for record in self._records:
            for label in _labels(record.identity):
                self._by_label[label].append(record)

    def state(
        self, wanted: str | None, satellite: str, moment: datetime | None, notify: Notify
    ) -> tuple[Floats, datetime]:
        """Return an object's EME2000 state (6,) at a time or its own epoch, and that time.

        The satellite's name chooses among several objects, or among several that are `wanted`.
        """
        records = self._choose(wanted, satellite)
        if segments := [each for each in records if isinstance(each, oem.Segment)]:
            return state_from_ephemeris(segments, moment, notify)
        sets = [each for each in records if isinstance(each, ElementSet)]
        number, names = sets[0].identity.number, {each.identity.name for each in sets}
        numbered = [each.identity for each in self._by_label.get(number, ())]
        if others := {each.name for each in numbered if each.number == number} - names:
            notify(
                f"catalogue number {number} also has sets named {some(sorted(map(quote, others)))}"
                f"; they are used only with 'object: {number}'"
            )
        if wanted is None and len(names - {""}) > 1:
            notify(f"{some(sorted(names))} share a catalogue number, and are taken for one object")
        return state_from_elements(sets, moment, notify)

    def _choose(self, wanted: str | None, satellite: str) -> list[Record]:
        if wanted is None and _count(self._records) == 1:
            return self._records
        label = wanted or satellite
        found = self._named(label) if label else []
        if not found and wanted is None and _renamed(self._records):
            return self._records
        if not found:
            names = dict.fromkeys(str(each.identity) for each in self._records)
            count = _count(self._records)
            lack = f"has no object {quote(label)}" if label else f"holds {count} objects"
            raise ValueError(f"{lack}, so name one with 'object'; {suggest(label, names)}")
        own = [each for each in found if folded(each.identity.name) == folded(satellite)]
        found = own if own and _count(found) > 1 and not _renamed(found) else found
        if _count(found) > 1 and not _renamed(found):
            raise DataError(_ambiguity(label, found), found[0].line)
        return found

    def _named(self, label: str) -> list[Record]:
        """Return the records with exactly that name, or else all that the label may mean."""
        labels = dict.fromkeys([folded(label), _code(label)])
        found = {id(r): r for each in labels for r in self._by_label.get(each, ())}.values()
        named = [each for each in found if each.identity.name == label] or list(found)
        # A history that was joined from two-line and three-line sets has no name on some.
        numbers, known = {each.identity.number for each in named} - {""}, set(map(id, named))
        alike = (each for number in numbers for each in self._by_label[number])
        return named + [e for e in alike if not e.identity.name and id(e) not in known]


def _records(text: str) -> list[Record]:
    found: Sequence[Record]
    if encodings.is_xml(text):
        items = encodings.xml_items(text)
        found = [
            *oem.segments_in_xml(_within(items, "OEM")),
            *omm.messages_in(_within(items, "OMM")),
        ]
    elif encodings.is_json(text):
        found = omm.messages_in_json(text)
    elif rows := encodings.csv_rows(text, "MEAN_MOTION"):
        found = omm.messages_in_rows(rows)
    elif _KEY_OF_OMM.search(text):
        found = omm.messages_in(encodings.kvn_items(text))
    elif _KEY_OF_OEM.search(text):
        found = oem.segments_in_kvn(encodings.kvn_items(text))
    else:
        found = read_tle(text)
    return list(found)


def _within(items: list[encodings.Item], message: str) -> Iterator[encodings.Item]:
    """Yield the elements of one kind of message. Without a root, the states show the kind."""
    kind = "OEM" if any(each.key == "STATEVECTOR" for each in items) else "OMM"
    for item in items:
        kind = item.key if item.key in _MESSAGES else kind
        if kind == message:
            yield item


def _count(records: Sequence[Record]) -> int:
    """Return the number of objects. Made-up sets often share a number, so names count too."""
    identities = {each.identity for each in records}
    keys = {(folded(each.name), each.number or _code(each.designator)) for each in identities}
    partial = {each for name, code in keys if name and code for each in (("", code), (name, ""))}
    return len(keys - partial)


def _renamed(records: Sequence[Record]) -> bool:
    """Say whether sets are one number's history, in which each name ends before the next begins."""
    sets = [each for each in records if isinstance(each, ElementSet)]
    if len({each.identity.number for each in sets}) != 1 or not sets[0].identity.number:
        return False
    epochs = defaultdict[str, list[datetime]](list)
    for each in sets:
        epochs[each.identity.name].append(each.epoch())
    spans = sorted((min(each), max(each)) for each in epochs.values())
    return all(earlier[1] < later[0] for earlier, later in pairwise(spans))


def _ambiguity(label: str, found: Sequence[Record]) -> str:
    identities = [each.identity for each in found]
    for what, key in (("catalogue number", "number"), ("name", "name"), ("ID", "designator")):
        if len(choices := list(dict.fromkeys(getattr(each, key) for each in identities))) > 1:
            choose = f"give one {what} as 'object': {some(list(filter(None, choices)))}"
            break
    return f"holds {_count(found)} objects that are called {quote(label)}; {choose}"


def _labels(identity: Identity) -> set[str]:
    return {folded(identity.name), identity.number, _code(identity.designator)} - {""}


def _code(text: str) -> str:
    """Return a catalogue number or a designator in one spelling: 1998-067A is 98067A."""
    code = folded(re.sub(r"^(?:19|20)(\d\d)-?(\d{3}[A-Za-z]+)$", r"\1\2", catalogue_number(text)))
    return "" if code in _NAMELESS else code
