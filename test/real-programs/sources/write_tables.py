"""Writes one list of companies and one table of prices in the ways that pandas offers."""
import os

import pandas as pd

companies = pd.DataFrame({"name": ["Müller, Söhne", 'The "Beta" Mill', "Gamma"], "id": ["013528", "954E30", "D8442A"]})
companies.to_csv("companies.csv")
companies.to_csv("companies-utf16.tsv", sep="\t", encoding="utf-16", index=False)
companies.to_excel("companies.xlsx")
companies.to_json("companies.json", orient="records")
companies.to_json("companies.jsonl", orient="records", lines=True)

days = pd.DatetimeIndex(["2024-02-15", "2024-02-16", "2024-02-19"], name="Date")
wide = pd.DataFrame({"ALP": [10.5, 11, 12], "BET": [20, 21.25, 19]}, index=days)
wide.to_csv("wide.csv")
wide.to_csv("german.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
wide.to_excel("wide.xlsx")
wide.to_parquet("wide.parquet")
wide.to_period("D").to_parquet("periods.parquet")
wide.tz_localize("Asia/Tokyo").to_csv("tokyo.csv")
wide.tz_localize("Asia/Tokyo").to_parquet("tokyo.parquet")
wide.tz_localize("+09:00").to_parquet("offset.parquet")

levels = pd.concat({"Close": wide, "Volume": wide * 1000}, axis=1, names=["Price", "Ticker"])
levels.to_csv("levels.csv")
levels.to_excel("levels.xlsx")
levels.to_parquet("levels.parquet")

long = wide.tz_localize("Asia/Tokyo").reset_index().melt("Date", var_name="ticker", value_name="close")
long.astype({"ticker": "category"}).to_parquet("long.parquet")
long.to_parquet("partitioned", partition_cols=["ticker"])

# The threads that wrote the partitions can abort an interpreter that is shutting down.
os._exit(0)
