"""Writes Rust that uses every public item of a release, so that a later break fails to compile.

Reads the release's rustdoc JSON, made with private items, from the file that its argument names.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]

CRATE: Json = json.loads(Path(sys.argv[1]).read_text())
PRELUDE = {"Option", "String", "Vec", "Box", "Result"}
FOREIGN = {
    "Value": "serde_json::Value",
    "Url": "url::Url",
    "TimeDelta": "chrono::TimeDelta",
    "Uuid": "uuid::Uuid",
    "Path": "std::path::Path",
    "TcpListener": "std::net::TcpListener",
    "HashMap": "std::collections::HashMap",
    "IpAddr": "std::net::IpAddr",
}
TRAITS = {
    "Clone": "Clone",
    "Copy": "Copy",
    "Debug": "std::fmt::Debug",
    "Default": "Default",
    "Deserialize": "serde::de::DeserializeOwned",
    "Display": "std::fmt::Display",
    "Eq": "Eq",
    "FromRequest": "actix_web::FromRequest",
    "FromStr": "std::str::FromStr",
    "Hash": "std::hash::Hash",
    "Ord": "Ord",
    "ResponseError": "actix_web::ResponseError",
    "Serialize": "serde::Serialize",
}


def item(number: int) -> Json:
    found: Json = CRATE["index"].get(str(number), {"inner": {}, "visibility": "crate"})
    return found


def exports(module: Json, prefix: str) -> Iterator[tuple[str, Json]]:
    for child in map(item, module["inner"]["module"]["items"]):
        if child["visibility"] != "public":
            continue
        use = child["inner"].get("use")
        name, target = (use["name"], item(use["id"])) if use else (child["name"], child)
        if "module" in target["inner"]:
            yield from exports(target, f"{prefix}{name}::")
        else:
            yield prefix + name, target


EXPORTS = sorted(exports(item(CRATE["root"]), ""), key=lambda pair: pair[0])
NAMES = {target["id"]: name for name, target in EXPORTS}


def spell(kind: Json | None, own: str) -> str:
    """A type that a program cannot name is left to inference."""
    match kind:
        case None:
            return "()"
        case {"primitive": name}:
            return str(name)
        case {"generic": "Self"}:
            return own
        case {"tuple": parts}:
            return "(" + ", ".join(spell(part, own) for part in parts) + ")"
        case {"slice": part}:
            return f"[{spell(part, own)}]"
        case {"borrowed_ref": reference}:
            return ("&mut " if reference["is_mutable"] else "&") + spell(
                reference["type"], own
            )
        case {"resolved_path": path}:
            last = path["path"].split("::")[-1]
            is_ours = str(path["id"]) in CRATE["index"]
            name = (
                NAMES.get(path["id"])
                if is_ours
                else FOREIGN.get(last, last if last in PRELUDE else None)
            )
            given = (path["args"] or {}).get("angle_bracketed", {}).get("args", [])
            arguments = [
                spell(argument["type"], own) for argument in given if "type" in argument
            ]
            if name == "Result" and not is_ours:
                name, arguments = "std::result::Result", [*arguments, "_"][:2]
            return (
                "_"
                if name is None
                else name + (f"<{', '.join(arguments)}>" if arguments else "")
            )
    return "_"


def call(name: str, function: Json, own: str, receiver: str = "") -> Iterator[str]:
    """Generic functions are only named: the examples and the suite call them."""
    if any(
        "lifetime" not in parameter["kind"]
        for parameter in function["generics"]["params"]
    ):
        return
    inputs = [
        spell(kind, own)
        for _, kind in function["sig"]["inputs"][1 if receiver else 0 :]
    ]
    arguments = ", ".join(
        "any()" if kind in ("_", "&_") else f"any::<{kind}>()" for kind in inputs
    )
    wait = ".await" if function["header"]["is_async"] else ""
    yield f"let _: {spell(function['sig']['output'], own)} = {receiver}{name}({arguments}){wait};"


def public_fields(target: Json) -> list[Json]:
    kind = target["inner"].get("struct", {}).get("kind", "unit")
    numbers = (
        []
        if kind == "unit"
        else kind["plain"]["fields"]
        if "plain" in kind
        else kind["tuple"]
    )
    return [field for field in map(item, numbers) if field["visibility"] == "public"]


def implementations(target: Json) -> list[Json]:
    numbers = next(iter(target["inner"].values())).get("impls", [])
    return [item(number)["inner"]["impl"] for number in numbers]


def methods(target: Json) -> Iterator[Json]:
    for block in implementations(target):
        members = map(item, [] if block["trait"] else block["items"])
        yield from (
            own
            for own in members
            if own["visibility"] == "public" and "function" in own["inner"]
        )


def reach_through(value: str, target: Json, own: str) -> Iterator[str]:
    """Also through a field whose own type has no public name."""
    for field in public_fields(target):
        kind, place = field["inner"]["struct_field"], f"{value}.{field['name']}"
        yield f"let _: {spell(kind, own)} = {place};"
        inner = item(kind.get("resolved_path", {}).get("id"))
        if (
            spell(kind, own) == "_"
            and "struct" in inner["inner"]
            and not own.startswith("Settings")
        ):
            yield from reach_through(place, inner, "_")
            for method in methods(inner):
                function = method["inner"]["function"]
                if (
                    function["sig"]["inputs"]
                    and function["sig"]["inputs"][0][0] == "self"
                ):
                    yield from call(method["name"], function, "_", f"{place}.")


def variant_pattern(own: str, variant: Json) -> str:
    kind, name = variant["inner"]["variant"]["kind"], f"{own}::{variant['name']}"
    if kind == "plain":
        return name
    if "tuple" in kind:
        return f"{name}({', '.join('_' for _ in kind['tuple'])})"
    return f"{name} {{ {', '.join(item(field)['name'] + ': _' for field in kind['struct']['fields'])} }}"


def uses(name: str, target: Json) -> Iterator[str]:
    kind, inner = next(iter(target["inner"].items()))
    yield f"{{ use vestibule::{name} as _; }}"
    if kind == "function":
        yield from call(name, inner, "")
    if kind not in ("struct", "enum"):
        return
    generics = [
        parameter["name"]
        for parameter in inner["generics"]["params"]
        if "type" in parameter["kind"]
    ]
    own = (
        name + {"N": "<admin::need::ReadUsers>"}.get(generics[0], "<String>")
        if generics
        else name
    )
    yield from reach_through(f"any::<{own}>()", target, own)
    plain = (
        inner.get("kind", {}).get("plain")
        if isinstance(inner.get("kind"), dict)
        else None
    )
    fields = public_fields(target)
    # Programs build these, so they must not gain a field. A view is only read.
    if (
        plain
        and fields
        and len(fields) == len(plain["fields"])
        and not name.endswith("View")
    ):
        yield f"let _: {own} = {name} {{ {', '.join(field['name'] + ': any()' for field in fields)} }};"
    for variant in map(item, inner.get("variants", [])):
        yield f"let _ = matches!(any(), {variant_pattern(own, variant)});"
    for block in implementations(target):
        trait = TRAITS.get((block["trait"] or {}).get("path", "").split("::")[-1])
        if trait and not block["blanket_impl"] and not generics:
            yield f"implements!({own}: {trait});"
    for method in methods(target):
        yield from call(f"<{own}>::{method['name']}", method["inner"]["function"], own)


print("""//! Written by `make released`. It uses each public item of the last release, and is compiled but never run.

#![allow(warnings, clippy::all)]

use vestibule::*;

fn any<T>() -> T {
    unreachable!()
}

macro_rules! implements {
    ($type:ty: $bound:path) => {{
        fn holds<T: $bound>() {}
        holds::<$type>();
    }};
}""")
for number, (name, target) in enumerate(
    pair for pair in EXPORTS if not pair[0].startswith("test_hooks")
):
    print(f"\n#[rustfmt::skip]\nasync fn item_{number}() {{")
    print("".join(f"    {line}\n" for line in uses(name, target)) + "}")
