"""An export's fingerprint, as an auditor would find it: from its specification and the standard library."""

import json
import sys
from hashlib import sha256

lengths, heads = {}, {}
for line in sys.stdin.buffer:
    event = json.loads(line)
    if event["type"] == "log.exported":
        continue
    day = event["data"].get("day", "standing")
    encoded = json.dumps(event, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()
    previous = heads.get(day) or sha256(f"trueup chain 1\n{day}\n".encode()).digest()
    heads[day], lengths[day] = sha256(previous + encoded).digest(), lengths.get(day, 0) + 1
days = "".join(f"{day} {lengths[day]} {heads[day].hex()}\n" for day in sorted(heads))
print(sha256(f"trueup ledger 1\n{days}".encode()).hexdigest())
