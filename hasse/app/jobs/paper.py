"""The figure of all the experiments, and its files."""

import io
import zipfile
from dataclasses import replace

import hasse
from hasse.api.for_app import paper_of
from hasse.app.inputs import Inputs
from hasse.app.jobs.parts import Part, Picture, picture_bytes
from hasse.app.messages import from_notes


def paper(_: Inputs, saved: hasse.Project) -> Part:
    shown = paper_of(saved)
    # A button would change the experiment on show, which need not be the one that the message is about.
    messages = [
        replace(each, offers=[], fix="the buttons for this are on that panel's Analyse tab" * bool(each.offers))
        for each in from_notes(shown.notes, Inputs("", "", None, "{}"))
    ]
    return Part("", messages=messages, pictures={"figure": Picture(picture_bytes(shown.figure, "svg"), shown.legend)})


def paper_files(_: Inputs, saved: hasse.Project) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in paper_of(saved).files().items():
            archive.writestr(name, content)
    return buffer.getvalue()
