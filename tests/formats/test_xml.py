"""KML, KMZ and GPX."""

import io
import zipfile

import pytest

from hkdask import InputError


def kml(extra="", name="Mill", declaration=""):
    return (
        f"{declaration}<kml><Document>"
        f"<Placemark><name>{name}</name>{extra}<Point><coordinates>8.5,47.3</coordinates></Point></Placemark>"
        "<Placemark><name>Port</name><Point><coordinates>9,48,0</coordinates></Point></Placemark>"
        "</Document></kml>"
    )


def kmz(files, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return file.getvalue()


def test_kmz(read):
    instance = read(kmz({"images/pin.png": b"\x89PNG", "Round.KML": kml()}))
    assert instance.labels == ("Mill", "Port")
    assert instance._points.tolist() == [[47.3, 8.5], [48, 9]]


def test_the_other_files_of_a_kmz_are_named(read):
    instance = read(kmz({"more.kml": kml(name="Inn"), "doc.kml": kml()}), warns="1 other KML file")
    assert instance.labels[0] == "Mill"
    assert "the file 'more.kml'" in instance._reading


def test_a_kmz_is_unpacked_only_up_to_the_limit(read, monkeypatch):
    monkeypatch.setattr("hkdask._formats.common.source.MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="over 1 MB"):
        read(kmz({"doc.kml": b" " * 1_000_001}))


def test_html_in_a_description_is_no_dtd(read):
    instance = read(kml("<description><![CDATA[<!DOCTYPE html><p>Ring</p>]]></description>"))
    assert "not used: the element 'description'" in instance._reading


@pytest.mark.parametrize("start", ["", '<?xml version="1.0"?>\n<!-- <![CDATA[ -->', "<!-- a --><?b <!-- ?>"])
def test_a_dtd_is_refused(read, start):
    text = kml(name="&a;", declaration=start + '<!DOCTYPE kml [<!ENTITY a "Mill">]><!-- ]]> -->')
    for content in (text, kmz({"doc.kml": text})):
        with pytest.raises(InputError, match="DTD"):
            read(content)


@pytest.mark.parametrize(
    ("declared", "actual", "name"),
    [
        ("windows-1251", "cp1251", "Москва"),
        ("ISO-8859-2", "iso8859-2", "Łódź"),
        ("Shift_JIS", "shift_jis", "東京"),
        ("utf-16", "utf-8", "Łódź"),
        ("ISO-8859-1", "utf-8", "Zürich"),
    ],
)
def test_the_declared_encoding(read, declared, actual, name):
    text = kml(name=name, declaration=f'<?xml version="1.0" encoding="{declared}"?>')
    assert read(text.encode(actual)).labels[0] == name


@pytest.mark.parametrize(
    ("extra", "name"),
    [
        ("<TimeSpan><begin>2026-03-09T08:00:00</begin></TimeSpan>", "TimeSpan"),
        ('<ExtendedData><Data name="opens"><value>8:00</value></Data></ExtendedData>', "opens"),
        (
            '<ExtendedData><SchemaData><SimpleData name="due">9</SimpleData></SchemaData></ExtendedData>',
            "due",
        ),
    ],
)
def test_what_could_be_a_rule_in_kml_is_warned_of(read, extra, name):
    assert name in read(kml(extra), warns=f"'{name}' could hold a rule")._reading


def test_the_rest_of_a_gpx_file_is_named(read):
    text = (
        '<gpx><wpt lat="47" lon="8"><ele>4</ele><time>2026</time>{}</wpt><wpt lat="48" lon="9"/><trk/></gpx>'
    )
    assert "not used: the elements 'trk', 'ele' and 'time'" in read(text.format(""))._reading
    read(text.format("<extensions><service>5</service></extensions>"), warns="'service' could hold a rule")
