"""What timetables call things, in English, German, French, Dutch, Spanish and Chinese.

The patterns are matched against `plain` words: in lower case, and without accents.
"""

import unicodedata

from pebgui.importing.tables.table import words

OUT = (
    r"\b(out|dep|depart\w*|start\w*|begin\w*|from|leaves?|first|origin\w*|off (garage|depot)"
    r"|ab|von|abfahrt\w*|ausfahrt\w*|ausr(u|ue)ck\w*|\w+beginn"
    r"|sortie|debut|vertrek\w*|van|uitru\w+|uitrij\w*|aanvang\w*|salida|inicio|desde|origen)\b"
    r"|出场|出厂|出库|发车|出发|开始|出车|首班|起"
)
BACK = (
    r"\b(back|in|arr|arriv\w*|end\w*|to|until|return\w*|finish|destination|on (garage|depot)"
    r"|an|bis|ankunft\w*|einfahrt\w*|einr(u|ue)ck\w*|r(u|ue)ckkehr\w*|\w+ende|nach|ziel\w*"
    r"|retour|rentree|fin|aankomst\w*|eind\w*|tot|naar|inru\w+|inrij\w*|terug\w*|bestemming"
    r"|llegada|entrada|regreso|retorno|encierro|hasta|destino|final)\b"
    r"|回场|回厂|入库|到达|结束|收车|返回|进场|入场|末班|终"
)
PLACE = (
    r"stop|name|station|place|locati|termin|ort\b|halt|arret|lieu|plaats|punt|parada|lugar|站"
    r"|^(from|to|von|nach|ziel|origine?|destination|van|naar|bestemming|origen|destino)$"
)
WHOLE = (
    r"tota+l|gesamt|总|\bpull\b|(aus|ein)(fahrt|r(u|ue)ck)|sortie|rentree|(uit|in)ru|cochera"
    r"|[出回进]场"
)
"""Of several columns for a role, the one that includes the runs to and from the depot."""
_NOT_USED = (
    r"remain|\bleft\b|\brest|resid|verbleib|overgebl|\b(soc|state|level|start|end|initial|final)\b"
    r"|\b(arriv|depart)|charged|charging|geladen|nachlad|recharg|regen|rekup|niveau|nivel|[ck]umul"
    r"|availab|disponib|verfugbar|beschikbaar"
    r"|range|reichweite|autonom|actieradius|odomet|(?<!af)stand\b|compteur|剩余|续航|累计|充电|[回出]场电量"
)
"""A level, a charge or a running total, where a column should hold what a row uses."""
_ID = r"( ?(id|no|nr|num|number|nummer|numero|name|code|abbr))?$"
_NUMBER_OF = r"^((n|no|nº|num|numero|code|codigo|id) (de |du |d )?)?"
NAMED = {
    "every": r"headway|interval|^every|^takt|^frequen|^frecuencia|^cadence|间隔",
    "duration": (
        r"dura[tc]ion|dauer|fahrzeit|umlaufzeit|(run|running|trip|cycle) time|duree"
        r"|temps de parcours|duur\b|rijtijd|时长|用时"
    ),
    "kwh": (
        rf"^(?!.*(km|100|mile|公里|capaci|batter|bateria|accu|kapaz|容量|cost|{_NOT_USED}))"
        r".*(\bkwh\b|energ|verbrauch|verbruik|cons[uo]m|[电能]耗|电量)"
    ),
    "km": (
        rf"^(?!.*(kwh|km [hu]|speed|district|{_NOT_USED}))"
        r".*(kms?\b|kilomet|dist|miles|mileage|length|lae?nge|strecke|entfernung|longueur|afstand"
        r"|lengte|里程|公里|距离)"
    ),
    "day_type": (
        rf"^(service|day ?type|days?|tage?|weekdays?|calendar|operating days?|day of week){_ID}"
        r"|tagesart|tagestyp|betriebstag|verkehrstag|wochentag|\bjours?\b|dagsoort|dagtype"
        r"|^(rij|week)?dag(en)?$|\bdias?$|日期类型|日类型|星期|运营日"
    ),
    "block": (
        rf"{_NUMBER_OF}(vehicle |bus )?(block|rotation|working|(running )?board|umlauf|kurs"
        r"|wagenumlauf|service voiture|sv|roulement|bloc|(wagen)?omloop|wagendienst|blok|bloque"
        rf"|servicio (de )?(coche|vehiculo)){_ID}|^(路牌|车次链)"
    ),
    "duty": (
        rf"{_NUMBER_OF}(duty|run|shift|tour|dienst|einsatz|service agent|vacation|servicio|turno)"
        rf"{_ID}|^(id|(任务|班次)(编?号)?)$"
    ),
    "trip": rf"{_NUMBER_OF}(trip|journey|fahrt|fahrten|course|rit|viaje|expedicion){_ID}|^车次号?$",
    "route": (
        rf"{_NUMBER_OF}(route|line|linien?|ligne|(bus)?lijn|linea|ruta)( short)?{_ID}"
        r"|^线路(名称|编?号)?$"
    ),
    "bus": (
        rf"{_NUMBER_OF}(bus|vehicle|fleet|fahrzeug|wagen|vehicule|voiture|voertuig|vehiculo|autobus"
        rf"|coche){_ID}|^(车辆|车号|车牌号?|车辆编号|自编号)$"
    ),
    "activity": r"^(activit\w+|actividad|aktivitat|tatigkeit|(activity|event|task) type|活动)$",
}
CHARGING = (
    r"^((depot|opportunity|fast|slow|bus) )?((re)?charg(e|es|ing)|(auf|nach|op)?laden|ladung"
    r"|ladevorgang|(re)?carga)\b|充电"
)
IDLE = (
    r"^(idle|idling|park(ed|ing)|stand(ing|by|zeit)?|layover|break|wait(ing)?|pause|pauze"
    r"|abstellung|stilstand|wachten|attente|stationnement|battement|espera|descanso)( time)?$"
    r"|^(停车|待命|休息|停场)$"
)
DEPOT = r"depot|garage|gar$|yard|betriebshof|remise|stalling|cochera|deposito|车场|场站"


def plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", words(text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
