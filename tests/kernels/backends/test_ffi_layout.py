"""native/ffi.h repeats XLA's structures, so that a build needs no jaxlib. They must stay alike."""

import shutil
import subprocess
from pathlib import Path

import jax
import pytest

from osmose_jax.kernels.backends import native

# Our structure: XLA's, and their name for each of our fields.
HEADER = {"header.struct_size": "struct_size", "header.extension": "extension_start"}
BUFFERS = HEADER | {"count": "size", "kinds": "types"}
STRUCTURES = [
    ("Extension", "Link", {"struct_size": "struct_size", "type": "type", "next": "next"}),
    ("Version", "Api_Version", HEADER | {x: x for x in ("major_version", "minor_version")}),
    (
        "Metadata",
        "Metadata",
        {"struct_size": "struct_size", "version": "api_version", "traits": "traits"}
        | {"state_type": "state_type_id"},
    ),
    (
        "MetadataRequest",
        "Metadata_Extension",
        {"extension": "extension_base", "metadata": "metadata"},
    ),
    (
        "Buffer",
        "Buffer",
        HEADER | {"type": "dtype", "data": "data", "rank": "rank", "shape": "dims"},
    ),
    ("Buffers", "Args", BUFFERS | {"buffers": "args"}),
    ("Buffers", "Rets", BUFFERS | {"buffers": "rets"}),
    ("Failure", "Error_Create_Args", HEADER | {"message": "message", "code": "errc"}),
    ("Disposal", "Error_Destroy_Args", HEADER | {"error": "error"}),
    (
        "Task",
        "ThreadPool_Schedule_Args",
        HEADER | {"context": "ctx", "run": "task", "data": "data"},
    ),
    (
        "Api",
        "Api",
        HEADER
        | {"version": "api_version", "internal": "internal_api"}
        | {"create_error": "XLA_FFI_Error_Create", "destroy_error": "XLA_FFI_Error_Destroy"}
        | {"schedule": "XLA_FFI_ThreadPool_Schedule"},
    ),
    (
        "CallFrame",
        "CallFrame",
        HEADER
        | {
            "api": "api",
            "context": "ctx",
            "stage": "stage",
            "arguments": "args",
            "results": "rets",
        },
    ),
]
CONSTANTS = {
    "kBool": "DataType_PRED",
    "kInt32": "DataType_S32",
    "kUint32": "DataType_U32",
    "kFloat32": "DataType_F32",
    "kResourceExhausted": "Error_Code_RESOURCE_EXHAUSTED",
    "kInternal": "Error_Code_INTERNAL",
    "kMetadataExtension": "Extension_Metadata",
    "kMajor": "API_MAJOR",
}
pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")


def complaints(structures):
    claims = [f"int({ours}) == int(XLA_FFI_{theirs})" for ours, theirs in CONSTANTS.items()]
    claims.append("kMinor <= XLA_FFI_API_MINOR")
    for ours, theirs, fields in structures:
        for field, their_field in fields.items():
            claims.append(f"offsetof({ours}, {field}) == offsetof(XLA_FFI_{theirs}, {their_field})")
            claims.append(f"sizeof({ours}().{field}) == sizeof(XLA_FFI_{theirs}().{their_field})")
    source = '#include "ffi.h"\n#include "xla/ffi/api/c_api.h"\nusing namespace osmose::ffi;\n'
    # The start of a chain of extensions has another name in each version.
    source += "using XLA_FFI_Link = decltype(XLA_FFI_Metadata_Extension::extension_base);\n"
    source += "".join(f'static_assert({claim}, "{claim}");\n' for claim in claims)
    folders = f"-I{Path(native.__file__).parent}", f"-I{jax.ffi.include_dir()}"
    command = ["c++", "-std=c++17", "-fsyntax-only", *folders, "-xc++", "-"]
    done = subprocess.run(command, input=source, capture_output=True, text=True)
    return done.stderr if done.returncode else ""


def test_every_field_and_constant_is_where_jaxlib_has_it():
    assert complaints(STRUCTURES) == ""


def test_a_field_out_of_place_is_noticed():
    assert "offsetof(Buffer, rank)" in complaints([("Buffer", "Buffer", {"rank": "dims"})])
