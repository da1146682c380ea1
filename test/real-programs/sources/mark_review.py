"""Marks review.xlsx as a notebook would: the label Shortages is right, and the others are wrong."""
import pandas as pd

review = pd.read_excel("review.xlsx")
review["Correct?"] = review["Label"] == "Shortages"
review.to_excel("booleans.xlsx")
review.to_csv("booleans.csv")

# An empty cell turns a column of whole numbers into 1.0 and 0.0.
review["Correct?"] = review["Label"].map({"Shortages": 1, "Tariffs": 0})
review.to_csv("numbers.csv", index=False)
