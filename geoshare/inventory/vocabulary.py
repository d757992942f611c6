"""The headers of inventories, in the main European languages and Chinese. The likelier come first."""

from geoshare.tables.headers import fold

FIGURES = {"load_kw": "kW", "pv_kwp": "kW", "wind_kw": "kW", "battery_kwh": "kWh"}
COLUMNS = ("site_id", "name", *FIGURES, "on_grid")


def _folded(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(fold, text.split())))


def _joined(firsts: str, seconds: str) -> str:
    """Every pair of words, in both orders: "site id" and "id site"."""
    return " ".join(f"{a}{b} {b}{a}" for b in seconds.split() for a in firsts.split())


_SITE = (
    "site dusite desite standort sitio emplazamiento sito stacji station stacja estacion stazione estacao "
    "stanice locatie lokalizacji mast tower bts"
)
_CHINESE_SITE = "站 站点 站址 基站 铁塔 站點 基地台"
# "Power", "Leistung" and the like are left out: in a regulator's file they are the radiated power.
SYNONYMS = {
    "site_id": _folded(
        _joined(_SITE, "id code codigo codice kod cod ref reference number no nr num nummer numero kennung")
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
        "load meanload averageload avgload siteload demand consumption powerconsumption annualconsumption "
        "charge chargemoyenne consommation last mittlerelast verbrauch stromverbrauch jahresverbrauch "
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
