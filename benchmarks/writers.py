"""Small writers of the formats that sinetrend parses, or checks, by itself. For tests and fuzzing.

Each takes times in seconds, and values with a column for each of the channels "u1", "u2" and so on.
"""

import json
import struct

import numpy as np

SPICE_STYLES = ("text", "binary", "ltspice", "ltspice double", "ltspice fastaccess")
JSON_STYLES = ("records", "lines", "nested", "arrays", "rows", "split", "by index", "quoted")
LOG_STYLES = (
    "time_s={t} {pairs}",
    "{{{pairs}; time_s: {t}}}",
    "time_s:{t} -> {plain}",
    "time_s: {t} ({plain})",
)


def names_of(values):
    return [f"u{n}" for n in range(1, values.shape[1] + 1)]


def spice(t, values, style, kind="time"):
    variables = [(kind, kind), *((name, "voltage") for name in names_of(values))]
    header = f"Title: tone\nPlotname: Analysis\nFlags: real {style.partition(' ')[2]}\n"
    header += f"No. Variables: {len(variables)}\nNo. Points: {len(t)}\nVariables:\n"
    header += "".join(f"\t{n}\t{name}\t{unit}\n" for n, (name, unit) in enumerate(variables))
    if style == "text":
        rows = np.column_stack([t, values]).tolist()
        points = (f"{n}" + "".join(f"\t{v!r}\n" for v in row) for n, row in enumerate(rows))
        return (header + "Values:\n" + "\n".join(points)).encode()
    is_ltspice = style.startswith("ltspice")
    size = "<f4" if is_ltspice and "double" not in style else "<f8"
    vectors = [t * (-1.0) ** np.arange(len(t)) if is_ltspice else t, *values.T.astype(size)]
    parts = vectors if "fastaccess" in style else [np.rec.fromarrays(vectors)]
    head = (header + "Binary:\n").encode("utf-16-le" if is_ltspice else "ascii")
    return head + b"".join(part.tobytes() for part in parts)


def as_json(t, values, style):
    names, rows = ["time_s", *names_of(values)], np.column_stack([t, values]).tolist()
    records = [dict(zip(names, row, strict=True)) for row in rows]
    arrays = {name: [record[name] for record in records] for name in names}
    if style == "lines":
        return "".join(json.dumps(record) + "\n" for record in records).encode()
    content = {
        "records": records,
        "nested": {"site": {"id": 7, "place": [1.5, 2.5]}, "results": [{"values": records}]},
        "arrays": arrays,
        "rows": [names, *rows],
        "split": {"columns": names, "data": rows},
        "by index": {name: dict(enumerate(array)) for name, array in arrays.items()},
        "quoted": [{name: repr(value) for name, value in record.items()} for record in records],
    }
    return json.dumps(content[style], indent=1 if style == "nested" else None).encode()


def log(t, values, style):
    """Lines in which labels, brackets and arrows touch the numbers."""
    lines = (
        style.format(
            t=f"{time:.6f}",
            plain=", ".join(map(repr, row)),
            pairs="; ".join(f"u{n}={value!r}" for n, value in enumerate(row, 1)),
        )
        for time, row in zip(t, values.tolist(), strict=True)
    )
    return ("\n".join(lines) + "\n").encode()


def long_table(t, values, style):
    """Rows of time, tag and value, "stacked" by tag or "interleaved"."""
    cells = [(n, k) for n in range(len(t)) for k in range(values.shape[1])]
    cells.sort(key=lambda cell: cell[style == "stacked"])
    lines = (f"{t[n]:.6f},u{k + 1},{values[n, k]}\n" for n, k in cells)
    return ("time (s),tag,value\n" + "".join(lines)).encode()


def comtrade(t, values, style):
    """The configuration and the data, in "ASCII" or "BINARY". A count is 1/256 of a volt."""
    count, codes = values.shape[1], np.rint(values * 256).astype(int).tolist()
    lines = ["Bay 1,Relay,1999", f"{count},{count}A,0D"]
    lines += [f"{n},u{n},,,V,{1 / 256},0,0,-32767,32767,1,1,P" for n in range(1, count + 1)]
    lines += ["50", "1", f"{1 / (t[1] - t[0]):g},{len(t)}", *["01/02/2024,10:00:00.000000"] * 2]
    rows = [(n + 1, round(t[n] * 1e6), *row) for n, row in enumerate(codes)]
    if style == "ASCII":
        data = "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
    else:
        data = b"".join(struct.pack(f"<II{count}h", *row) for row in rows)
    return "\r\n".join([*lines, style, "1", ""]).encode(), data


def cff(t, values, style):
    configuration, data = comtrade(t, values, style)
    return b"--- file type: CFG ---\r\n%b--- file type: DAT %b ---\r\n%b" % (
        configuration,
        style.encode(),
        data,
    )


def isf(t, values, unit):
    """The first channel as a Tektronix scope saves it. A count is 1/256 of the unit."""
    data = np.rint(values[:, 0] * 256).astype(">i2").tobytes()
    header = (
        f':WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;NR_PT {len(t)};PT_FMT Y;XUNIT "s";'
        f'XINCR {t[1] - t[0]};XZERO {t[0]};PT_OFF 0;YUNIT "{unit}";YMULT {1 / 256};YOFF 0;YZERO 0;'
    )
    return f"{header}:CURVE #6{len(data):06}".encode() + data


def wav(t, values, chunk):
    """Floating-point samples after a further chunk of this name."""
    count, rate, data = values.shape[1], round(1 / (t[1] - t[0])), values.astype("<f4").tobytes()
    body = struct.pack("<4sIHHIIHH", b"fmt ", 16, 3, count, rate, 4 * count * rate, 4 * count, 32)
    body += chunk.encode() + b"\1\0\0\0x\0" + struct.pack("<4sI", b"data", len(data)) + data
    return struct.pack("<4sI4s", b"RIFF", len(body) + 4, b"WAVE") + body


WRITERS = {
    spice: SPICE_STYLES,
    as_json: JSON_STYLES,
    log: LOG_STYLES,
    long_table: ("stacked", "interleaved"),
    cff: ("ASCII", "BINARY"),
    isf: ("V",),
    wav: ("bext", "LIST"),
}
