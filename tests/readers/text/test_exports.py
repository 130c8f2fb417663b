"""Public export layouts, rebuilt from their descriptions around one synthetic signal.

In each, the default channel must hold that signal, at the stated step in seconds.
"""

# ruff: noqa: E501  (the headers are as wide as their programs write them)

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sinetrend._readers.channels.default import first_measurement

Y = np.rint(400 * np.sin(np.arange(243) / 4) + np.random.default_rng(0).normal(50, 9, 243))
START = datetime(2024, 3, 1)


def rows(form, step, start=START):
    """Each row has its number n from 0 and m from 1, seconds s, date d, and values y and z."""
    dates = (start + timedelta(seconds=n * step) for n in range(len(Y)))
    return "\n".join(
        form.format(n=n, m=n + 1, s=n * step, ms=1e3 * n * step, d=d, end=d + timedelta(seconds=step),
                    hour=d.hour + 1, y=int(y), z=3.5 - y / 7, ole=45_352e6 + n * step / 0.0864)
        for n, (d, y) in enumerate(zip(dates, Y, strict=True))
    )  # fmt: skip


def run_on(form, width, between=""):
    return "\n".join(
        between.join(map(form.format, Y[i : i + width])) for i in range(0, len(Y), width)
    )


SEISMIC = "TIMESERIES XX_ABC__BHZ_D, 243 samples, 20 sps, 2024-03-01T00:00:00.000000"
EXPORTS = {
    "IAGA-2002": (60, " Format                 IAGA-2002        |\n IAGA CODE              ABC              |\n"
        " Digital Sampling       0.01 second      |\n Data Interval Type     1-minute         |\n"
        "DATE       TIME         DOY     ABCH      ABCD   |\n"
        + rows("{d:%Y-%m-%d %H:%M:%S}.000 {d:%j}  {y:9.2f} {z:9.2f}", 60)),
    "SLIST": (0.05, f"{SEISMIC}, SLIST, INTEGER, Counts\n" + run_on("{:.0f}", 6, "\t")),
    "TSPAIR": (0.05, f"{SEISMIC}, TSPAIR, INTEGER, Counts\n" + rows("{d:%Y-%m-%dT%H:%M:%S.%f}  {y}", 0.05)),
    "CSMIP volume 2": (0.02, "CORRECTED ACCELEROGRAM   CHAN  1:  90 DEG\n"
        "  243 POINTS OF ACCEL DATA EQUALLY SPACED AT  .020 SEC.  (UNITS: CM/SEC/SEC)\n" + run_on("{:10.3f}", 8)),
    "PhysioNet rdsamp": (0.25, "'Elapsed time','FHR','UC'\n'hh:mm:ss.mmm','bpm','nd'\n"
        + rows("'{d:%M:%S.%f}',{y},{z:.1f}", 0.25).replace("000'", "'")),
    "EC-Lab": (0.5, "EC-Lab ASCII FILE\nNb header lines : 6\n\nChronoamperometry\n\nmode\terror\ttime/s\tEwe/V\t<I>/mA\t\n"
        + rows("2\t0\t{s:.9E}\t{y:.7E}\t{z:.7E}", 0.5).replace(".", ",")),
    "Digilent WaveForms": (1e-6, "#Digilent WaveForms Oscilloscope Acquisition\n#Date Time: 2024-03-01 10:00:00.000.000.000\n"
        "#Sample rate: 1e+06Hz\n#Samples: 243\n#Channel 1: Range: 1 V/div Offset: -1.6 V\n\nTime (s),Channel 1 (V),Channel 2 (V)\n"
        + rows("{s:g},{y},{z:.4f}", 1e-6)),
    "motion capture TRC": (1 / 60, "PathFileType\t4\t(X/Y/Z)\twalk.trc\nDataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\n"
        "60.00\t60.00\t243\t1\tmm\nFrame#\tTime\tHeel\t\t\n\t\tX1\tY1\tZ1\n\n" + rows("{m}\t{s:.3f}\t{y:.2f}\t{z:.2f}\t{z:.1f}", 1 / 60)),
    "BVH": (0.008333, "HIERARCHY\nROOT Hips\n{\n  OFFSET 0.00 0.00 0.00\n  CHANNELS 3 Xposition Yposition Zposition\n"
        "  End Site\n  {\n    OFFSET 0.00 1.00 0.00\n  }\n}\nMOTION\nFrames: 243\nFrame Time: 0.008333\n" + rows("{y:.4f} {z:.4f} {z:.1f}", 1)),
    "DWD hourly": (3600, "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n" + rows("        77;{d:%Y%m%d%H};    3;{y:6.1f};{z:6.1f};eor", 3600)),
    "KNMI hourly": (3600, "# T        = Temperatuur (in 0.1 graden Celsius);\n# \n# STN,YYYYMMDD,   HH,    T\n# \n"
        + rows("  260,{d:%Y%m%d},{hour:5},{y:5}", 3600)),
    "NASA POWER": (3600, "-BEGIN HEADER-\nLocation: Latitude  10.5   Longitude 20.5\nThe value for missing source data: -999\n"
        "-END HEADER-\nYEAR,MO,DY,HR,T2M,RH2M\n" + rows("{d.year},{d.month},{d.day},{d.hour},{y:.1f},{z:.2f}", 3600)),
    "ECA&D": (86_400, "15-22 DATE : Date YYYYMMDD\n24-28 TG   : mean temperature in 0.1 C\n\nSTAID, SOUID,    DATE,   TG, Q_TG\n"
        + rows("    12,100200,{d:%Y%m%d},{y:5},    0", 86_400)),
    "PVGIS": (3600, "Latitude (decimal degrees):\t45.000\nRadiation database:\tPVGIS-SARAH3\n\n\ntime,G(i),T2m\n"
        + rows("{d:%Y%m%d:%H}10,{y:.1f},{z:.2f}", 3600) + "\n\nG(i): Global irradiance (W/m2)\nT2m: Air temperature\n\nPVGIS, 2001-2024"),
    "TMY3": (3600, '700000,"SOME AIRPORT",XX,-8.0,46.000,-119.000,100\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source\n'
        + rows("{d:%m/%d/%Y},{hour:02}:00,{y},1", 3600)),
    "FLUXNET": (1800, "TIMESTAMP_START,TIMESTAMP_END,TA_F,TA_F_QC\n" + rows("{d:%Y%m%d%H%M},{end:%Y%m%d%H%M},{y:.2f},0", 1800)),
    "Windows Performance Monitor": (15, '"(PDH-CSV 4.0) (UTC)(0)","\\\\PC\\Processor(_Total)\\% Processor Time","\\\\PC\\Memory\\Pages/sec"\n'
        + rows('"{d:%m/%d/%Y %H:%M:%S}.000","{y}","{z:.6f}"', 15, datetime(2024, 3, 21))),
    "WinCC": (10, '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
        + rows('"Level";"{d:%d.%m.%Y %H:%M:%S}";{y},0;1;{ole:.0f},5', 10) + '\n"$RT_OFF$";"01.03.2024 00:40:31";0;2;45352028136,6'),
    "Biopac": (5e-4, "trial.acq\n0.5 msec/sample\n2 channels\nEMG (5 - 250 Hz w/notch)\nmV\nClench Force\nkg\nCH1\tCH2\t\n243\t243\t\n"
        + rows("{y:.4f}\t{z:.4f}\t", 1)),
    "Xsens": (0.025, "// Start Time: Unknown\n// Update Rate: 40.0Hz\n// Filter Profile: human (46.1)\nPacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\n"
        + rows("{n:05}\t\t{y:.6f}\t{z:.6f}", 1)),
    "SoX": (1 / 8000, "; Sample Rate 8000\n; Channels 1\n" + rows("{s:16.8g} {y:16.8g} ", 1 / 8000)),
    "Moku": (0.001, "% Moku:Lab DataLogger\n% Ch 1 - DC coupling, 1M Ohm impedance, 10 V range\n"
        "% Acquisition rate: 1.0000000000e+03 Hz, Normal mode\n% Time, Channel 1\n" + rows("{s:.10e}, {y:.10e}", 0.001)),
}  # fmt: skip


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_without_options(read_text, name):
    step, text = EXPORTS[name]
    recording = read_text(text + "\n")
    values = recording.channels[first_measurement(recording, list(recording.channels))]
    t = recording.t[np.isfinite(values)]
    seconds = t - t[0] if t.dtype.kind == "f" else (t - t[0]) / np.timedelta64(1, "s")
    assert_allclose(values[np.isfinite(values)], Y)
    assert_allclose(seconds, step * np.arange(len(Y)), rtol=1e-4)
