"""Runs the vendor's package once, in the current folder. Arguments: text, start, end, percentage, options as JSON."""

import json
import logging
import sys

from bigdata_smart_batching import deduplicate_documents, execute_search, plan_search

logging.disable(logging.CRITICAL)
text, start, end, percentage, options = sys.argv[1:]
pace = {"requests_per_minute": 450, "max_workers": 40}
plan = plan_search("universe.csv", start, end, text=text, **pace, **json.loads(options))
documents = deduplicate_documents(execute_search(plan, float(percentage), **pace))
print("\nMEASURED", flush=True)

with open("rows.jsonl", "w", encoding="utf-8") as out:
    for document in documents:
        for chunk in document["chunks"]:
            row = {
                "doc_id": document["id"],
                "chunk_index": chunk["cnum"],
                "entity_ids": chunk["entity_ids"],
                "timestamp": document["timestamp"],
                "chunk_relevance": chunk["relevance"],
            }
            print(json.dumps(row), file=out)
