"""The headers of inventories, in the main European languages and Chinese. The likelier come first."""

from geoshare.tables.headers import fold

FIGURES = {"load_kw": "kW", "pv_kwp": "kW", "wind_kw": "kW", "battery_kwh": "kWh"}
COLUMNS = ("site_id", "name", *FIGURES, "on_grid")
VOLTAGE = "dc_voltage_v"  # a column that only converts others


def _folded(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(fold, text.split())))


def _set(text: str) -> frozenset[str]:
    return frozenset(_folded(text))


def _joined(firsts: str, seconds: str) -> str:
    """Every pair of words, in both orders: "site id" and "id site"."""
    return " ".join(f"{a}{b} {b}{a}" for b in seconds.split() for a in firsts.split())


_SITE = (
    "site dusite desite standort sitio emplazamiento sito stacji station stacja estacion stazione estacao "
    "stanice locatie lokalizacji mast tower bts"
)
_ID = "id code codigo codice kod cod ref reference number no nr num nummer numero kennung"
_CHINESE_SITE = "站 站点 站址 基站 铁塔 站點 基地台"
# "Power", "Leistung" and the like are left out: in a regulator's file they are the radiated power.
SYNONYMS = {
    "site_id": _folded(
        _joined(_SITE, _ID)
        + " id identifier identifiant identificador identificativo identyfikator kennung "
        + _joined(_CHINESE_SITE, "id 编号 编码 代码 号 編號")
        + " 编号 編號"
    ),
    "name": _folded(
        _joined(_SITE, "name nom nombre nome naam nazwa nazev")
        + " name nom nombre nome naam nazwa nazev namn navn nimi nev bezeichnung denominacion название "
        + _joined(_CHINESE_SITE, "名称 名 名稱")
        + " 名称 名稱"
    ),
    "load_kw": _folded(
        "load meanload averageload avgload siteload demand consumption powerconsumption "
        "charge chargemoyenne consommation last mittlerelast verbrauch stromverbrauch "
        "leistungsaufnahme carga consumo demanda carico verbruik belasting obciazenie zuzycie pobormocy "
        "spotreba forbrukning forbrug forbruk kulutus fogyasztas consum нагрузка "
        "负载 负荷 平均负载 平均负荷 负载功率 功耗 平均功耗 用电量 負載 負荷"
    ),
    "pv_kwp": _folded(
        _joined("pv solar", "capacity power size peak installed leistung puissance potencia potenza moc")
        + " pv solar solarpv photovoltaic solaire photovoltaique photovoltaik fotovoltaica fotovoltaico fv "
        "solare zonnepanelen fotowoltaika fotovoltaika solceller "
        "光伏 光伏容量 光伏装机 光伏装机容量 太阳能 太陽能"
    ),
    "wind_kw": _folded(
        "wind windpower windcapacity windturbine eolien eolienne windkraft windleistung eolica eolico wiatr "
        "风电 风机 风电容量 风机功率 風電"
    ),
    "battery_kwh": _folded(
        "battery batteries batterycapacity batterysize batterie capacitebatterie batteriekapazitat speicher "
        "batteriespeicher akku bateria baterias batteria accumulo batterij accu akumulator baterie batteri "
        "storage stockage almacenamiento 电池 电池容量 蓄电池 蓄电池容量 储能 储能容量 電池容量"
    ),
    "on_grid": _folded(
        "ongrid gridconnected gridconnection connectedtogrid hasgrid mains raccorde raccordereseau "
        "raccordeaureseau raccordement netzanschluss amnetz conectadoared conectadoalared conexionared "
        "connessoallarete netaansluiting przylacze 市电 有市电 是否有市电 是否并网 并网 市電 "
        "grid reseau netz red rede rete siec"
    ),
}
OFF_GRID = _folded("offgrid horsreseau netzfern inselbetrieb aislado 离网 是否离网")
# An id or a name may have its owner beside it, as in "TWC Site ID". With one of these it is another site's.
ANOTHER_SITE = _set(
    "parent hub donor host neighbour neighbor nearest near far remote next old previous prev former legacy "
    "linked connected dependent child uplink backhaul bsc rnc a b from to of per count total "
    "type status class category format"
)
FEEDER = _set("feeder name id code eb grid power 11kv 22kv 33kv 11 22 33 kv")

_GENERATOR = (
    "generator generators genset gensets gen dg diesel dieselgenerator dieselgenset groupe ge "
    "groupeelectrogene grupoelectrogeno generador gerador notstrom netzersatzanlage agregat 油机 发电机"
)
_RECTIFIER = "rectifier rectifiers smps redresseur rectificador gleichrichter"
# Further words for a figure. They count only beside a unit, which tells a rating from a count or a make.
TRADE_WORDS = {
    "load_kw": _folded("rectifierload smpsload energyconsumption electricityconsumption 负载电流 直流负载"),
    "pv_kwp": _folded("solarpanel solarpanels pvarray solararray"),
    "battery_kwh": _folded("bb batt"),
    "generator_kw": _folded(_GENERATOR),
    "rectifier_kw": _folded(_RECTIFIER),
    "backup_h": _folded("backuptime"),
    "litres_per_year": _folded("diesel fuel " + _joined("diesel fuel", "consumption use used")),
    "run_hours_per_year": _folded("running dg " + _joined("dg generator genset", "run running runtime")),
    "grid_hours_per_day": _folded("eb " + _joined("grid eb mains", "availability supply")),
    "yield_kwh_per_kwp": _folded("specificyield"),
}
# Words that may stand beside those for a figure, and leave its meaning as it is.
BESIDE_LOAD = _set("site total mean average avg actual measured current dc power of moyenne totale media")
BESIDE_RATING = _set(
    "site total installed existing rated nominal capacity cap size rating power bank set of de du puissance "
    "capacite potencia capacidad leistung kapasitas 容量"
)
PLAIN_REMARKS = BESIDE_LOAD | BESIDE_RATING | _set("usable estimated estimate est approx optional if any")
NOT_THE_MEAN = _set("peak max maximum minimum pointe pico spitze")
RADIATED = _set("erp eirp pire par tx rf transmit transmitter radiated antenna sector")
ALTERNATING = _set("ac mains grid eb phase 3ph 1ph sanctioned contracted mcb breaker fuse")
COUNTS = _set("no nos number count qty quantity string banks")
VOLTAGE_WORDS = _set("voltage tension spannung voltaje tensao tensione napiecie 电压 额定电压 直流电压")
BESIDE_VOLTAGE = _set("dc system bus plant site nominal nominale rated battery bank bb rectifier output load")
# What a column with a unit is offered as, if it has one of these words.
OFFERS = {
    "load_kw": ("the mean power that a site draws", _set("load consumption demand dc current amps")),
    "pv_kwp": ("the peak power of the panels", _set("pv solar")),
    "wind_kw": ("the rated power of the turbines", _set("wind")),
    "battery_kwh": ("the capacity of the battery", _set("battery batteries bb storage")),
    "generator_kw": ("the generator's rating", _set(_GENERATOR)),
    "rectifier_kw": ("the rectifier's rating", _set(_RECTIFIER)),
    "grid_limit_kw": (
        "the most that a site may draw from the grid",
        _set("grid mains eb sanctioned contract contracted connected transformer souscrite contratada"),
    ),
    "backup_h": (
        "the time that the battery must keep in reserve",
        _set("battery bb backup autonomy autonomie autonomia"),
    ),
}

LATITUDE = _folded(
    "latitude lat latitud latitudine latitudo breitengrad breite breedtegraad breedte szerokosc szer sirka "
    "breddegrad bredde breiddegrad leveysaste szelesseg platuma sirina enlem широта πλάτος lati ylat latdd "
    "latdec lintang 纬度 緯度 北纬 北緯 위도"
)
LONGITUDE = _folded(
    "longitude lon lng long longitud longitudine longitudo langengrad laengengrad lange laenge lengtegraad "
    "lengte dlugosc dl dlug delka lengdegrad laengdegrad laengde lengde pituusaste hosszusag ilguma duzina "
    "dolzina boylam долгота довгота μήκος longi xlong xlon londd longdd londec bujur "
    "经度 經度 経度 东经 東經 東経 경도"
)
EASTING = _folded(
    "x easting eastings east rechtswert ostwert ost oost este est e coordx xcoord xcoordinate xkoord "
    "coordenadax utmx utme"
)
NORTHING = _folded(
    "y northing northings north hochwert nordwert nord noord norte n coordy ycoord ycoordinate ykoord "
    "coordenaday utmy utmn"
)
# Words that may stand beside "x" or "north" in the header of a coordinate.
BESIDE_AXIS = _folded(
    "coord coords coordinate coordinates coordonnee coordonnees coordenada coordinata koordinate koord "
    "koordinat coordinaat wsp wspolrzedna pos position point geo gps site map utm wgs etrs ed lambert l lv "
    "ch rd gk epsg osgb bng tm sweref m dd gauss boaga"
)
# The parts of an angle that has a column for each.
DEGREES = _folded("deg degrees degree dg d grad grados degres gradi stopnie")
MINUTES = _folded("min minutes minute mn m minuten minutos minuti minuty")
SECONDS = _folded("sec seconds second sc s sek sekunden segundos seg secondes secondi sekundy")
HEMISPHERE = _folded("dir direction hem hemisphere hemisferio ns ew eo we ref")

POSITION = _folded(
    "wkt geometry geom thegeom geoshape shape geojson geometrie geometria geopoint2d geopoint latlon latlong "
    "latlng lonlat lnglat longlat latitudelongitude longitudelatitude coordinates coords coord coordonnees "
    "coordenadas coordinate koordinaten coordinaten wspolrzedne position posicion posizione location gps"
)
# Columns that give each row a coordinate system of its own.
ZONE = _folded("huso fuso utmzone zoneutm zonautm husoutm epsg srid crs srs")
