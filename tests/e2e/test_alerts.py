"""The alerting rules, and the troubleshooting page that they and the doctor point to."""

import re
import subprocess

import yaml

from harness import ROOT

FOLDER = ROOT / "etc" / "prometheus"
PAGE = "docs/troubleshooting.md"


def alerts():
    groups = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
    return [rule for group in groups for rule in group["rules"]]


def test_every_alert_fires_when_it_should_and_not_otherwise():
    done = subprocess.run(["promtool", "test", "rules", FOLDER / "alerts_test.yml"],
                          capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    cases = yaml.safe_load((FOLDER / "alerts_test.yml").read_text())["tests"]
    fired = {check["alertname"] for case in cases for check in case["alert_rule_test"]
             if check["exp_alerts"]}
    assert fired == {rule["alert"] for rule in alerts()}


def test_alerts_and_findings_point_to_sections_of_the_troubleshooting_page():
    headings = re.findall(r"^## (.*)", (ROOT / PAGE).read_text(), re.M)
    sections = {f"{PAGE}#{heading.lower().replace(' ', '-')}" for heading in headings}
    topics = re.findall(r'add\(diagnosis, "([\w-]+)"', (ROOT / "src/report/doctor.c").read_text())
    assert topics
    assert sections == ({rule["annotations"]["runbook"] for rule in alerts()}
                        | {f"{PAGE}#{topic}" for topic in topics})


def test_every_metric_in_the_alerts_and_on_the_page_is_exported(daemon):
    daemon.call("CONFIG", "SET", "prefix-quota", "user 1mb")
    daemon.call("SET", "user:1", 1)
    info = daemon.info()
    exported = {name for name, _, _ in daemon.metrics().samples}
    if "cgroup_memory_limit" not in info:
        assert '"zmemd_cgroup_memory_limit_bytes"' in (ROOT / "src/report/fields.c").read_text()
        exported.add("zmemd_cgroup_memory_limit_bytes")
    text = " ".join(rule["expr"] for rule in alerts()) + (ROOT / PAGE).read_text()
    assert set(re.findall(r"zmemd_\w+", text)) <= exported
