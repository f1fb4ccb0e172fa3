"""Open a report in headless Chromium, and ask the page how it is laid out."""

import html
import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
FLAGS += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
PROBE = """<script>
const root = document.documentElement, plots = [...document.querySelectorAll("figure > svg")];
const isOutside = (text, frame) => {
  const box = text.getBoundingClientRect();
  return box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
};
root.dataset.seen = JSON.stringify({
  plots: plots.filter(plot => plot.getBoundingClientRect().height > 50).length,
  overflows: root.scrollWidth > root.clientWidth,
  clipped: plots.flatMap(plot => [...plot.querySelectorAll("text")]
    .filter(text => isOutside(text, plot.getBoundingClientRect())).map(text => text.textContent)),
  fetched: performance.getEntriesByType("resource").length,
});
</script>"""


def chromium(folder, *arguments):
    command = ["chromium", *FLAGS, f"--user-data-dir={folder}/profile", *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def inspected(report, width):
    """The report forbids scripts, so a copy without that rule carries the probe."""
    page = re.sub("<meta http-equiv[^>]*>", "", report.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "report.html")
        copy.write_text(page.replace("</body>", f"{PROBE}</body>"), encoding="utf-8")
        shown = chromium(folder, f"--window-size={width},900", "--dump-dom", copy.as_uri())
    return json.loads(html.unescape(re.search('data-seen="([^"]*)"', shown)[1]))


def printed_pages(report):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        chromium(folder, f"--print-to-pdf={folder}/report.pdf", report.as_uri())
        return len(re.findall(rb"/Type /Page\b", Path(folder, "report.pdf").read_bytes()))
