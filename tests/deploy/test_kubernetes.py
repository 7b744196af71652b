import json
import os
import socket
import subprocess
from contextlib import ExitStack

import jsonschema
import pytest
import yaml

from tests.deploy.tools import DEPLOY, PATH, reference, started, unknown_flags
from tests.helpers import PATIENCE, planted, write_tsplib

MANIFEST = (DEPLOY / "kubernetes" / "daskjob.yaml").read_text()
CRD = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds/daskjob.yaml"


def pods(text=MANIFEST):
    spec = yaml.safe_load(text)["spec"]
    return {role: part["spec"] for role, part in ({"job": spec["job"]} | spec["cluster"]["spec"]).items()}


def words(container):
    return container["command"] + container.get("args", [])


def closed(schema):
    """Kubernetes prunes unknown fields, where JSON Schema would let a typo through."""
    if not isinstance(schema, dict):
        return schema
    schema = {key: closed(value) for key, value in schema.items()}
    return {"additionalProperties": False} | schema if "properties" in schema else schema


@pytest.fixture(scope="module")
def validator():
    crd = yaml.load(reference(CRD), getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]
    (version,) = crd["versions"]
    schema = version["schema"]["openAPIV3Schema"]
    schema["properties"] |= {  # the API server adds these to every CRD
        "apiVersion": {"const": f"{crd['group']}/{version['name']}"},
        "kind": {"const": crd["names"]["kind"]},
        "metadata": {"properties": {"name": {"type": "string"}}},
    }
    return jsonschema.Draft7Validator(closed(schema))


def test_the_manifest_fits_the_crd(validator):
    validator.validate(yaml.safe_load(MANIFEST))


@pytest.mark.parametrize("field", ["replicas", "restartPolicy", "mountPath", "targetPort", "claimName"])
def test_a_typo_does_not(validator, field):
    with pytest.raises(jsonschema.ValidationError, match=f"{field}x|'{field}' is a required"):
        validator.validate(yaml.safe_load(MANIFEST.replace(f"{field}:", f"{field}x:")))


@pytest.mark.parametrize("role", ["job", "scheduler", "worker"])
def test_every_flag_exists(role):
    (container,) = pods()[role]["containers"]
    assert unknown_flags([*words(container), "--no-such-flag"]) == {"--no-such-flag"}


def test_the_parts_agree():
    job = yaml.safe_load(MANIFEST)
    cluster, name = job["spec"]["cluster"]["spec"], job["metadata"]["name"]
    service = cluster["scheduler"]["service"]
    (port,) = service["ports"]
    solve = words(pods()["job"]["containers"][0])
    assert service["selector"]["dask.org/cluster-name"] == name
    assert f"--scheduler=tls://{name}-scheduler:{port['port']}" in solve
    assert f"--min-workers={cluster['worker']['replicas']}" in solve
    claim = yaml.safe_load((DEPLOY / "kubernetes" / "store.yaml").read_text())["metadata"]["name"]
    for role in "job", "worker":
        assert {"name": "store", "persistentVolumeClaim": {"claimName": claim}} in pods()[role]["volumes"]


def test_the_pods_commands_solve_over_tls_on_loopback(tmp_path):
    matrix, optimum = planted(1, 18)
    subprocess.run([DEPLOY / "make-certificate.sh", tmp_path / "tls"], check=True)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    text = MANIFEST
    for there, here in {
        "8786": port,
        "127.0.0.1:8787": "127.0.0.1:0",
        "hkdask-scheduler": "127.0.0.1",
        "$(POD_IP)": "127.0.0.1",
        "dask, cuda, worker": "dask, worker",
        "--device=cuda": "--json",
        "--min-workers=4": "--min-workers=1",
        "/tls/": "tls/",
        "/data/": "",
        "--random=34": write_tsplib(tmp_path / "problem.atsp", matrix).name,
    }.items():
        assert there in text
        text = text.replace(there, str(here))
    local = pods(text)

    with ExitStack() as stack:

        def start(container, **keywords):
            env = {item["name"]: item["value"] for item in container.get("env", []) if "value" in item}
            env = os.environ | env | {"PATH": PATH}
            return stack.enter_context(started(words(container), cwd=tmp_path, env=env, **keywords))

        gate = start(local["job"]["initContainers"][0])
        for role in "scheduler", "worker":
            start(local[role]["containers"][0])
        assert gate.wait(PATIENCE) == 0
        solve = start(local["job"]["containers"][0], stdout=subprocess.PIPE)
        result = json.loads(solve.communicate(timeout=PATIENCE)[0])
    assert (result["cost"], result["executor"]) == (optimum, "distributed")
