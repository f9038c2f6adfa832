"""Tables as CSV that any program reads."""

import pandas as pd


def as_csv(table: pd.DataFrame) -> str:
    """Return a table's text, in which a complex column becomes NAME_real and NAME_imag."""
    columns = {}
    for heading, values in table.items():
        name, space, unit = str(heading).partition(" ")
        if values.dtype.kind == "c":
            columns[f"{name}_real{space}{unit}"] = values.to_numpy().real
            columns[f"{name}_imag{space}{unit}"] = values.to_numpy().imag
        else:
            columns[heading] = values.to_numpy()
    return pd.DataFrame(columns).to_csv(index=False)
