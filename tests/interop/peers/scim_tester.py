"""Runs scim2-tester against a SCIM URL with a token, and prints its results as JSON."""

import json
import sys

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import check_server

url, token = sys.argv[1:]
http = Client(base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=60)
results = check_server(SyncSCIMClient(http), seed=8400)
print(
    json.dumps([{"status": result.status.name, "check": result.title, "reason": result.reason} for result in results])
)
