"""Battery swaps, generators, controllers and missed targets in the formats for maps and drawings."""

import re

import ezdxf
import pyogrio

from tests.output.plans import controlled_plan


def test_kml_has_a_style_for_each_kind_and_marks_a_missed_target(tmp_path):
    (file,) = controlled_plan().export(tmp_path / "plan.kml")
    text = file.read_text(encoding="utf-8")
    styles = dict(re.findall(r"<Placemark><name>(?:U\d+: )?(.*?)</name>.*?<styleUrl>#(\w+)<", text))
    assert [styles[name] for name in ("25 kW generator", "controller", "006")] == [
        "generator",
        "controller",
        "missed_target",
    ]
    assert set(styles.values()) <= set(re.findall(r'<Style id="(\w+)"', text))


def test_a_drawing_says_what_an_upgrade_replaces(tmp_path):
    (file,) = controlled_plan().export(tmp_path / "plan.dxf")
    labels = ezdxf.readfile(file).modelspace().query("MTEXT[layer=='UPGRADE_LABELS']")
    assert {label.text.partition(": ")[2] for label in labels} >= {
        "25 kW generator, in place of the 40 kW generator",
        "20 kWh battery, in place of the 60 kWh lead-acid bank",
        "8 kW generator",
        "controller",
    }


def test_a_shapefile_holds_them_under_short_names(tmp_path):
    controlled_plan().export(tmp_path / "out", format="shp")
    sites = pyogrio.read_dataframe(tmp_path / "out" / "sites.shp").set_index("site_id")
    assert sites.loc["002", ["rem_bt_kwh", "new_gen_kw", "new_ctrl"]].tolist() == [60, 25, 0]
    assert sites.loc["006", ["target_up", "missed_for"]].tolist() == [0.999, "offers"]
