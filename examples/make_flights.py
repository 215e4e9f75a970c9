"""Write flights-old.csv and flights-new.csv, the reference and the delivery of the README.

Both are real flights from the packaged table, of 400 aircraft and of 100 others. In the delivery, the first three
aircraft were made to report their distances in kilometres.
"""

from importlib.resources import files
from pathlib import Path

import pandas as pd

KILOMETRES_PER_MILE = 1.609


def main() -> None:
    columns = ["tailnum", "distance", "air_time", "dep_delay", "arr_delay"]
    flights = pd.read_csv(files("sosproofs_cli") / "demo_data" / "flights.csv")[columns]
    aircraft = flights["tailnum"].drop_duplicates().sample(500, random_state=0)
    old, new = (flights[flights["tailnum"].isin(part)].copy() for part in (aircraft[:400], aircraft[400:]))
    faulty = new["tailnum"].isin(new["tailnum"].unique()[:3])
    new.loc[faulty, "distance"] = (new.loc[faulty, "distance"] * KILOMETRES_PER_MILE).round().astype(int)
    for name, table in (("flights-old.csv", old), ("flights-new.csv", new)):
        table.to_csv(Path(__file__).with_name(name), index=False)


if __name__ == "__main__":
    main()
