"""Small scores for tests, built byte by byte."""

END = b"\0\xff\x2f\0"


def meta(kind, *body):
    return bytes([0, 0xFF, kind, len(body), *body])


def signature(upper, lower):
    return meta(0x58, upper, lower.bit_length() - 1, 24, 8)


def notes(count, pitch=60):
    """Crotchets, at 96 ticks each."""
    return bytes([0, 0x90, pitch, 80, 96, 0x80, pitch, 0]) * count


def track(events, off_by=0, end=END):
    return b"MTrk" + (len(events + end) + off_by).to_bytes(4) + events + end


def smf(*tracks, form=1, division=96):
    count = sum(chunk.count(b"MTrk") for chunk in tracks)
    return b"MThd\0\0\0\6" + form.to_bytes(2) + count.to_bytes(2) + division.to_bytes(2) + b"".join(tracks)


def note(step="C", length=1, more=""):
    pitch = f"<pitch><step>{step}</step><octave>4</octave></pitch>"
    return f"<note>{pitch}<duration>{length}</duration>{more}</note>"


def time(upper, lower):
    return f"<time><beats>{upper}</beats><beat-type>{lower}</beat-type></time>"


def part(name, attributes, bar, bars=4):
    first = f"<measure><attributes><divisions>1</divisions>{attributes}</attributes>{bar}</measure>"
    return f'<part id="{name}">{first}{f"<measure>{bar}</measure>" * (bars - 1)}</part>'


def musicxml(*parts, title="", encoding="utf-8"):
    head = f'<?xml version="1.0" encoding="{encoding}"?>\n<score-partwise version="3.1">'
    return f"{head}<movement-title>{title}</movement-title>{''.join(parts)}</score-partwise>".encode(encoding)


def kern(text):
    """Humdrum from rows parted by semicolons, and spines by spaces."""
    return "".join("\t".join(row.split()) + "\n" for row in text.split(";")).encode()
