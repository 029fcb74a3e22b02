"""A server on loopback that answers as JAO, Energy-Charts, ENTSO-E and OMIE do, traps included."""

import datetime as dt
import json
import threading
from bisect import bisect_left, bisect_right
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

from scenarios.importers.parts.zones import ZONE_OF_EIC

TOKEN = "s3cret+t0ken"
NO_DATA = (
    "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data found</text></Reason>"
    "</Acknowledgement_MarketDocument>"
)
_PSR = {"solar": "B16", "wind_offshore": "B18", "wind_onshore": "B19"}
_TYPES = {"A44": "price", "A25": "position", "A09": "schedule", "A61": "capacity", "A65": "load"}


class Mirror:
    """`pages` has JAO's rows by path, `series` values by (kind, zone) and time, `files` OMIE's by name."""

    def __init__(self, clock):
        self.pages, self.series, self.files = defaultdict(list), defaultdict(dict), {}
        self.calls, self.clock, self.page_rows = [], clock, 5000
        self.trouble = lambda path, query: None  # or an answer to give in place of the right one
        mirror = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                address = urlsplit(self.path)
                query = {key.lower(): value for key, value in parse_qsl(address.query)}
                status, body, *more = mirror.answer(address.path, query)
                body = body if isinstance(body, bytes | str) else json.dumps(body)
                body = body.encode() if isinstance(body, str) else body
                self.send_response(status)
                for header in ({"Content-Length": len(body)} | dict(*more)).items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self.server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def publish(self, market, branches):
        """Plain tables, as each publisher gives them."""
        for (time,), rows in market.sort("time").partition_by("time", as_dict=True).items():
            hubs = {
                f"hub_{zone}".replace("DE_LU", "DE"): mw for zone, mw in rows["zone", "net_position"].rows()
            }
            self.add("netPos", time, **hubs)
        for row in market.drop_nulls("price").iter_rows(named=True):
            row |= {"solar": 0.25 * row["renewables"], "wind_onshore": 0.75 * row["renewables"]}
            for kind in ("price", "load", "solar", "wind_onshore"):
                self.series[kind, row["zone"].replace("_", "-")][row["time"]] = row[kind]
        for row in branches.sort("time", maintain_order=True).iter_rows(named=True):
            time, name, price = row.pop("time"), row.pop("id"), row.pop("shadow_price", None)
            row = {key.replace("DE_LU", "DE"): value for key, value in row.items()}
            self.add("finalComputation", time, cneName=name, **{"presolved": True} | row, contingencies=[{}])
            if price:
                hubs = {key.replace("ptdf", "hub"): cell for key, cell in row.items() if key != "presolved"}
                self.add("shadowPrices", time, cnecName=name, shadowPrice=price, **hubs)

    def add(self, page, time, region="core", **cells):
        rows = self.pages[f"/{region}/api/data/{page}"]
        rows.append({"id": len(rows), "dateTimeUtc": f"{time:%Y-%m-%dT%H:%M:%S}Z", **cells})

    def answer(self, path, query):
        self.calls.append((self.clock(), path, query))
        if answer := self.trouble(path, query):
            return answer
        if "/api/data/" in path:
            return self._jao(path, query)
        if path == "/api":
            return self._entsoe(query)
        if path == "/es/file-download":
            found = query["filename"].startswith(query["parents"]) and self.files.get(query["filename"])
            return 200, found or "<!DOCTYPE html><p>No existe"
        return self._energy_charts(path, query)

    def _jao(self, path, query):
        if sum("/api/data/" in path and self.clock() - at < 60 for at, path, _ in self.calls) > 100:
            return 429, ""
        start, end = (dt.datetime.fromisoformat(query[key]) for key in ("fromutc", "toutc"))
        if end - start > dt.timedelta(days=2):
            return 400, {"title": "Invalid date range"}
        first, last = (f"{moment:%Y-%m-%dT%H:%M:%S}Z" for moment in (start, end))
        rows, when = self.pages[path], lambda row: row["dateTimeUtc"]
        rows = wanted = rows[bisect_left(rows, first, key=when) : bisect_right(rows, last, key=when)]
        if not path.endswith(("finalComputation", "shadowPrices")):
            return 200, {"data": rows, "rejected": False}
        flag = "nonRedundant" if "nordic" in path else "presolved"
        if json.loads(query.get("filter", "{}")).get(flag[0].upper() + flag[1:]):
            wanted = [row for row in rows if row[flag]]
        skip, take = int(query["skip"]), min(int(query["take"]), self.page_rows)
        counts = {"totalRows": len(rows), "totalRowsWithFilter": len(wanted), "skip": skip, "take": take}
        return 200, {"data": wanted[skip : skip + take], **counts}

    def _between(self, key, start, end):
        return {time: value for time, value in self.series[key].items() if start <= time <= end}

    def _energy_charts(self, path, query):
        kind = query.get("production_type", "price")
        zone = query.get("bzn") or query["country"].upper().replace("DE", "DE-LU")
        values = self._between(
            (kind, zone), *(dt.datetime.fromisoformat(query[key]) for key in ("start", "end"))
        )
        if not values or path != ("/price" if kind == "price" else "/public_power_forecast"):
            return 404, "no content available"
        reply = {"unix_seconds": [int(time.timestamp()) for time in values]}
        if kind == "price":
            licence = "private use only" if zone == "RO" else "CC BY 4.0"
            return 200, {"license_info": licence, **reply, "price": [*values.values()], "unit": "EUR / MWh"}
        named = {key: query[key] for key in ("production_type", "forecast_type")}
        return 200, reply | {"forecast_values": [*values.values()], **named}

    def _entsoe(self, query):
        if query.get("securitytoken") != TOKEN:
            return 401, f"<html>Unauthorized: {query}"
        start, end = (
            dt.datetime.strptime(query[key] + "Z", "%Y%m%d%H%M%z") for key in ("periodstart", "periodend")
        )
        sink = query.get("in_domain") or query["outbiddingzone_domain"]
        source, kind = query.get("out_domain", sink), query["documenttype"]
        zones = ">".join(dict.fromkeys(ZONE_OF_EIC[code] for code in (source, sink)))
        series = ""
        for name in _PSR if kind == "A69" else [_TYPES[kind]]:
            if not (values := self._between((name, zones), start, end - dt.timedelta(minutes=1))):
                continue
            times, figures, tag = (
                list(values),
                list(values.values()),
                "price.amount" if kind == "A44" else "quantity",
            )
            step = times[1] - times[0]
            points = "".join(
                f"<Point><position>{n + 1}</position><{tag}>{value}</{tag}></Point>"
                for n, value in enumerate(figures)
                if not n or value != figures[n - 1]
            )
            series += (
                f"<TimeSeries><in_Domain.mRID>{sink}</in_Domain.mRID><out_Domain.mRID>{source}</out_Domain.mRID>"
                f"<MktPSRType><psrType>{_PSR.get(name, '')}</psrType></MktPSRType><curveType>A03</curveType>"
                f"<Period><timeInterval><start>{times[0]:%Y-%m-%dT%H:%MZ}</start>"
                f"<end>{times[-1] + step:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
                f"<resolution>PT{step.seconds // 60}M</resolution>{points}</Period></TimeSeries>"
            )
        document = f"<A_MarketDocument><mRID>{TOKEN}</mRID><type>{kind}</type>{series}</A_MarketDocument>"
        return 200, document if series else NO_DATA, {"Content-Type": "text/xml; charset=utf-8"}
