"""Layouts in the manner of various instruments, each written with one known signal."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from sinetrend._readers import read

ROWS = 240
SIGNAL = np.round(2 + np.sin(0.7 * np.arange(ROWS)), 4)
START = datetime(2024, 1, 31, 23, 59)

# Header, row, step in seconds, name of the first channel. In a row, n counts from 0, t is in
# seconds, ms in milliseconds, d is a date-time, and y is the signal (c with a decimal comma).
LAYOUTS = {
    "units in names": ("t/ms;U/V", "{ms:.1f};{y}", 0.002, "U/V"),
    "units in words": ("Zeit in ms;Weg in mm", "{ms:.0f};{c}", 0.002, "Weg in mm"),
    "unit after underscore": ("time_ms,accel_x", "{ms:.0f},{y}", 0.004, "accel_x"),
    "unit in camel case": ("TimeMs,Ax", "{ms:.0f},{y}", 0.004, "Ax"),
    "unit as the name": ("millis,a0", "{ms:.0f},{y}", 0.01, "a0"),
    "units in the cells": ("Time,Level", "{ms:.1f} ms,{y} V", 0.002, "Level"),
    "time last": ("Force (N),Time (s)", "{y},{t:.3f}", 0.002, "Force (N)"),
    "counter before time": ("No.,Time (s),Force", "{n},{t:.3f},{y}", 0.002, "Force"),
    "data frame index": (",time (s),x", "{n},{t:.3f},{y}", 0.002, "x"),
    "row names without a heading": ('"time (s)" "x"', '"{n}" {t:.3f} {y}', 0.002, "x"),
    "commented names": ("# made by a script\n# t[s] x[mm]", "{t:.3e} {y}", 0.002, "x[mm]"),
    "percent comments": (
        "% Acquisition rate: 500 Hz\n% Time (s), Channel A (V)", "{t:.4f}, {y}", 0.002,
        "Channel A (V)",
    ),
    "aligned with blanks": (
        "   Time (s)   Shaft speed (rpm)\n   --------   -----------------", "{t:11.3f}{y:20}",
        0.002, "Shaft speed (rpm)",
    ),
    "line break in a name": ('"Time\n(ms)","Load\n(N)"', "{ms:.0f},{y}", 0.002, "Load (N)"),
    "declared separator": ("sep=;\nTime (s);U", "{t:.3f};{y}", 0.002, "U"),
    "rate above one column": ("Sample rate: 2.5 kHz\nVoltage", "{y}", 0.0004, "Voltage"),
    "rate in the next cell": ("Sampling Rate,500,Hz\nCH1,CH2", "{y},{y}", 0.002, "CH1"),
    "rate with its unit in the key": ("Fs [kHz];0,5\nA;B", "{c};{c}", 0.002, "A"),
    "rate with a thousands mark": ("# Sample rate = 12,500 Hz\nU", "{y}", 8e-5, "U"),
    "interval over an index": (
        "Channel:,CH1\nTime interval:,2.00000uS\n\nindex,CH1_Voltage(mV)", "{n},{y}", 2e-6,
        "CH1_Voltage(mV)",
    ),
    "interval and no names": (
        "Memory Length,240,\nSource,CH1,\nVertical Units,V,\nHorizontal Units,S,\n"
        "Sampling Period,4.0E-06,\nFirmware,V1.0,\nTime,,\nMode,Fast,\nWaveform Data,",
        "{y},", 4e-6, None,
    ),
    "quoted settings, empty first field": (
        '"Header Size",15\n"Model Name","DL"\n"TraceName","CH1","CH2"\n"BlockSize",240,240\n'
        '"VUnit","V","V"\n"SampleRate",500.0,500.0\n"HResolution",2.0E-03,2.0E-03\n'
        '"HOffset",0.0,0.0\n"HUnit","s","s"\n"Date","2024/01/31","2024/01/31"\n'
        '"Time","10:00:00.5","10:00:00.5"\n',
        ",{y},{y}", 0.002, "CH1",
    ),
    "start and step in the header": (
        "CH1V,CH2V,t0 =-1.0e-03, tInc = 2.0e-06,", "{y},{y},,", 2e-6, "CH1V",
    ),
    "waveform export": (
        "waveform\t[0]\nt0\t31.01.2024  23:59:00,000000\ndelta t\t0,002000\n\ntime\tY[0]",
        "{d:%d.%m.%Y  %H:%M:%S,%f}\t{c}", 0.002, "Y[0]",
    ),
    "table of settings first": (
        "Channel,Range,Gain\n1,10,0.5\n2,10,0.5\n3,5,1.0\n\nTime (s),A,B", "{t:.3f},{y},{y}",
        0.002, "A",
    ),
    "milliseconds in their own column": (
        'Sampling interval,100ms\nData\nNumber,Date&Time,ms,CH1,Alarm\nNO.,Time,ms,"V",A1',
        "{n},{d:%Y/%m/%d %H:%M:%S},{part},+ {y},LLLL", 0.1, "CH1",
    ),
    "milliseconds after a colon": (
        "Scan,Time,101 (VDC),Alarm 101", "{n},{d:%m/%d/%Y %H:%M:%S}:{part:03},{y},0", 0.5,
        "101 (VDC)",
    ),
    "numbered rows and events": (
        '"Plot Title: 7"\n"#","Date Time, GMT+01:00","Temp, °C","Coupler Attached"',
        "{n},{d:%m/%d/%y %I:%M:%S %p},{y},", 600, "Temp, °C",
    ),
    "calendar columns": ("Year,Month,Day,Hour,Level", "{d:%Y,%m,%d,%H},{y}", 3600, "Level"),
    "commented calendar columns": (
        "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s", "{d:%Y %m %d %H %M} {y}", 600, "WSPD",
    ),
    "calendar digits": ("STATION;MESS_DATUM;TT;eor", "44;{d:%Y%m%d%H};{y};eor", 3600, "TT"),
    "calendar digits to the minute": (
        "TIMESTAMP_START,TA", "{d:%Y%m%d%H%M},{y}", 1800, "TA",
    ),
    "date and time as digits": ("Date,Time,T", "{d:%Y%m%d,%H%M%S},{y}", 10, "T"),
    "time before date": ("Time;Date;T", "{d:%H:%M:%S;%d.%m.%Y};{c}", 10, "T"),
    "time of day past midnight": ("Time,T", "{d:%H:%M:%S},{y}", 2, "T"),
    "minutes and seconds": ("Time,T", "{d:%M:%S}.{tenth},{y}", 0.5, "T"),
    "stamps coarser than the samples": ("Time,T", "{d:%Y-%m-%d %H:%M:%S},{y}", 0.25, "T"),
    "seconds dropped by a spreadsheet": ("Time,T", "{d:%d/%m/%Y %H:%M},{y}", 15, "T"),
    "coarse stamps beside a fine clock": (
        "Stamp,Elapsed (ms),T", "{d:%Y-%m-%d %H:%M:%S},{ms:.0f},{y}", 0.03, "T",
    ),
    "month names": ("When,T", '"{d:%b %d, %Y %I:%M %p}",{y}', 3600, "T"),
    "ctime": ("When,T", "{d:%a %b %d %H:%M:%S %Y},{y}", 60, "T"),
    "dotted clock": ("Aika;T", "{d:%d.%m.%Y %H.%M.%S};{c}", 60, "T"),
    "serial monitor": ("", "{d:%H:%M:%S}.{part:03} -> {y}", 0.02, None),
    "tag before the time": ("Tag,Timestamp,Value,Quality", "FT1,{d},{y},Good", 60, "Value"),
    "agency table": (
        "# retrieved\nagency\tdatetime\ttz\tflow\n5s\t20d\t6s\t14n",
        "GS\t{d:%Y-%m-%d %H:%M}\tEST\t{y}", 900, "flow",
    ),
    "x column in LVM": (
        "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\nChannels\t1\t\n"
        "Y_Unit_Label\tVolts\t\nX_Dimension\tTime\t\nX0\t0.0E+0\t\nDelta_X\t0.000039\t\n"
        "***End_of_Header***\t\t\nX_Value\tVoltage\tComment",
        "{t:.6f}\t{y}", 1 / 25600, "Voltage",
    ),
    "whole seconds in LVM": (
        "X_Dimension\tTime\t\nDelta_X\t1.000000\t\nX_Value\tT\tComment", "{t:.6f}\t{y}", 1, "T",
    ),
    "rate in a sentence": ("Sample Rate: 500 Hz. Linear scale.\n", "{y}", 0.002, None),
    "rate beside a duration": ("Recording period: 2 s\nRate: 500 S/s\nU", "{y}", 0.002, "U"),
    "interval in the units row": (
        "'sample interval','ECG'\n'0.008 sec','mV'", "{n},{y}", 0.008, "ECG",
    ),
    "unheard-of units": ("Time,A1,A2\nms,zork,blub", "{ms:.0f},{y},{y}", 0.002, "A1"),
    "serial numbers": ("created_at,entry_id,field1", "{d} UTC,{n},{y}", 15, "field1"),
    "spans of time": ("Date;Time;P", "{d:%d.%m.%Y;%H:%M} - {d:%H}:59;{c}", 3600, "P"),
    "day of the year": ("Year,DOY,Hour,T", "{d:%Y,%j,%H},{y}", 3600, "T"),
    "rows of remarks under the names": (
        "Time (ms),U\nrange,auto\nfilter,off", "{ms:.0f},{y}", 0.002, "U",
    ),
    "colons in the date": ("time,U", "{d:%Y:%m:%d %H:%M:%S},{y}", 10, "U"),
    "blanks in the date and between columns": ("time U", "{d:%d %b %Y %H:%M} {y}", 3600, "U"),
    "arrow after the stamp": ("", "{d:%H:%M:%S}.{part:03} -> {y},{t}7", 0.02, None),
    "stamp in brackets": ("", "[{d:%Y-%m-%d %H:%M:%S}.{part:03}] {y},{y}", 0.02, None),
    "labels and units": ("", "{d:%H:%M:%S} Temp:{y}C Hum:{y}%", 2, "Temp"),
    "assignments": ("booting\nready", "millis={ms:.0f}, ax={y}, ay={y}", 0.01, "ax"),
    "printed dictionary": ("", "{{'time_s': {t:.2f}, 'u': {y}}}", 0.01, "u"),
    "vectors in brackets": ("", "{t:.3f}s  (({y} {y}) ({y} {y}))", 0.002, None),
    "fraction in its own column": (
        "Reading,Date,Time,Fractional Seconds", "{y},{d:%Y-%m-%d,%H:%M:%S},.{part:03}", 0.02,
        "Reading",
    ),
    "microseconds with no name": ("", "{d:%Y-%m-%d %H:%M:%S},{d.microsecond},{y}", 0.04, None),
    "seconds and nanoseconds": ("secs,nsecs,U", "17000000{d:%S},{part}000000,{y}", 0.2, "U"),
    "hours, minutes and seconds apart": ("Hour,Minute,Second,U", "{d:%H,%M,%S},{y}", 225, "U"),
    "day of the year and hhmm": ("Year,DOY,MST,U", "{d:%Y,%j,%H%M},{y}", 600, "U"),
    "day of the year, no names": ("", "101,{d:%Y,%j,%H%M},{y}", 900, None),
    "date fields, no names": ("", "{d:%Y %m %d %H %M %S} {y}", 20, None),
    "both kinds of day, no names": ("", "{d:%Y %j %m %d %H %M} {y}", 60, None),
    "time of day as digits": ("UTC,U", "{d:%H%M%S},{y}", 5, "U"),
    "whole minutes as digits": ("", "$WIMTW,{d:%H%M%S}.00,{y},C", 600, None),
    "two clocks as digits": ("", "{d:%Y%m%d %H%M %Y%m%d %H%M} {y}", 300, "column 5"),
    "colon between date and hhmm": ("time(UTC),U", "{d:%Y%m%d:%H%M},{y}", 3600, "U"),
    "interval as a clock": ("Epoch Period (hh:mm:ss) 00:00:30\n-----", "{y},{y}", 30, None),
    "rate as a clock": ("Logging rate: 01:30 (mm:ss)\nU", "{y}", 90, "U"),
    "names one to a line": (
        "# name 0 = scan: Count\n# name 1 = timeS: Elapsed [seconds]\n"
        "# name 2 = p: Load [db]\n*END*",
        "{n}0 {t:.3f} {y}", 0.002, "p",
    ),
    "axis labels": (
        '@ xaxis label "Time (ms)"\n@TYPE xy\n@ s0 legend "E"', "{ms:.1f} {y}", 0.002, "E",
    ),
    "names in a line of JSON": (
        '{"columns": ["nSeq", "A2"], "sampling rate": 500}', "{n}\t{y}", 0.002, "A2",
    ),
    "names among the settings": (
        "TraceName,vac,iac\nSampleRate,500,500\nCoupling,AC,DC", ",{y},{y}", 0.002, "vac",
    ),
    "names under a bare key": (
        "Name:,Light,Motion\nGroup:,0,1\nBits:,8,8", "{d},{y},{y}", 1, "Light",
    ),
    "names far above a legend": (
        "Date,Time,Counts,Level" + "\n,,,(1=low)" * 6, "{d:%Y-%m-%d,%H:%M},{y},1", 60, "Counts",
    ),
    "units after a hash": (
        "\tPt\tT\tVf\tVm\n\t#\ts\tV vs. Ref.\tV", "\t{n}\t{t}\t{y}\t{y}", 2, "Vf",
    ),
    "no name for the time": ("A,B", "{d},{y},{y}", 10, "A"),
    "site number first": ("site_no\tdatetime\tflow", "0123\t{d}\t{y}", 900, "flow"),
    "decimal commas in one column": ("Rate: 500 Hz\nU", "{c}", 0.002, "U"),
}  # fmt: skip


def fields(n, step):
    d = START + timedelta(seconds=n * step)
    y = SIGNAL[n]
    times = {"t": n * step, "ms": n * step * 1e3, "d": d}
    parts = {"part": d.microsecond // 1000, "tenth": d.microsecond // 100_000}
    return {"n": n, "y": y, "c": str(y).replace(".", ","), **times, **parts}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_is_read_without_options(layout, tmp_path):
    header, row, step, name = LAYOUTS[layout]
    path = tmp_path / "record.txt"
    lines = [header, *(row.format(**fields(n, step)) for n in range(ROWS)), ""]
    path.write_text("\n".join(lines), encoding="utf-8")
    recording = read(path)
    steps = np.diff(recording.t)
    steps = steps if steps.dtype.kind == "f" else steps / np.timedelta64(1, "s")
    assert recording.time_unit == "s"
    np.testing.assert_allclose(steps, step, rtol=1e-9)
    assert name in (None, next(iter(recording.channels)))
    assert any(np.array_equal(values, SIGNAL) for values in recording.channels.values())
