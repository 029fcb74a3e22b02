"""Europe's bidding zones: their EIC codes, and the names that publishers and users give them."""

import re
from collections.abc import Iterable

# A zone's code, its name here, and its other names.
_ZONES = [
    line.split(",")
    for line in """\
10YAL-KESH-----5,AL,Albania
10YAT-APG------L,AT,Austria
10YBA-JPCC-----D,BA,Bosnia and Herzegovina
10YBE----------2,BE,Belgium
10YCA-BULGARIA-R,BG,Bulgaria
10YCH-SWISSGRIDZ,CH,Switzerland
10YCY-1001A0003J,CY,Cyprus
10YCZ-CEPS-----N,CZ,Czechia,Czech Republic
10Y1001A1001A83F,DE,Germany
10Y1001A1001A82H,DE-LU,Germany/Luxembourg
10Y1001A1001A63L,DE-AT-LU,DE-AT,Germany/Austria
10Y1001A1001A65H,DK,Denmark
10YDK-1--------W,DK1
10YDK-2--------M,DK2
10Y1001A1001A39I,EE,Estonia
10YES-REE------0,ES,Spain
10YFI-1--------U,FI,Finland
10YFR-RTE------C,FR,France
10YGB----------A,GB,UK,United Kingdom,Great Britain
10YGR-HTSO-----Y,GR,Greece
10YHR-HEP------M,HR,Croatia
10YHU-MAVIR----U,HU,Hungary
10Y1001A1001A59C,IE,IE(SEM),SEM,Ireland
10YIT-GRTN-----B,IT,Italy
10Y1001A1001A73I,NORD,IT-North,IT-NORD
10Y1001A1001A70O,CNOR,IT-Centre-North,IT-CNOR
10Y1001A1001A71M,CSUD,IT-Centre-South,IT-CSUD
10Y1001A1001A788,SUD,IT-South,IT-SUD
10Y1001C--00096J,CALA,IT-Calabria,IT-CALA
10Y1001A1001A75E,SICI,IT-Sicily,IT-SICI
10Y1001A1001A74G,SARD,IT-Sardinia,IT-SARD
10Y1001A1001A699,BRNN,IT-Brindisi
10Y1001A1001A72K,FOGN,IT-Foggia
10Y1001A1001A76C,PRGP,IT-Priolo
10Y1001A1001A77A,ROSN,IT-Rossano
10YLT-1001A0008Q,LT,Lithuania
10YLU-CEGEDEL-NQ,LU,Luxembourg
10YLV-1001A00074,LV,Latvia
10Y1001A1001A990,MD,Moldova
10YCS-CG-TSO---S,ME,Montenegro
10YMK-MEPSO----8,MK,North Macedonia
10Y1001A1001A93C,MT,Malta
10YNL----------L,NL,Netherlands,The Netherlands
10YNO-0--------C,NO,Norway
10YNO-1--------2,NO1
10YNO-2--------T,NO2
10YNO-3--------J,NO3
10YNO-4--------9,NO4
10Y1001A1001A48H,NO5
10YPL-AREA-----S,PL,Poland
10YPT-REN------W,PT,Portugal
10YRO-TEL------P,RO,Romania
10YCS-SERBIATSOV,RS,Serbia
10YSE-1--------K,SE,Sweden
10Y1001A1001A44P,SE1
10Y1001A1001A45N,SE2
10Y1001A1001A46L,SE3
10Y1001A1001A47J,SE4
10YSI-ELES-----O,SI,Slovenia
10YSK-SEPS-----K,SK,Slovakia
10Y1001C--00003F,UA,Ukraine
10Y1001C--00100H,XK,Kosovo""".splitlines()
]
ZONE_OF_EIC = {code: name for code, name, *_ in _ZONES}
# What may stand for a zone where there is none of its own name: Germany's has had three shapes.
_STAND_INS = {"DE-LU": ("DE",), "DE-AT-LU": ("DE",), **dict.fromkeys(("DE", "LU"), ("DE-LU", "DE-AT-LU"))}


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper())


_USUAL = {_letters(name): names[1] for names in _ZONES for name in names}


def usual_name(name: str) -> str | None:
    """`DE-LU` for `Germany/Luxembourg`, `de_lu` or its EIC code. None for a zone that is not known."""
    return _USUAL.get(_letters(name))


def zone_among(zones: Iterable[str], name: str) -> str | None:
    """Which of `zones` is the one that a publisher calls `name`."""
    zones = list(zones)
    usual = usual_name(name) or name
    same = [zone for zone in zones if zone == name] + [z for z in zones if _letters(z) == _letters(name)]
    others = (z for wanted in (usual, *_STAND_INS.get(usual, ())) for z in zones if usual_name(z) == wanted)
    return same[0] if same else next(others, None)
