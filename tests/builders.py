"""Inputs built byte by byte, apart from the product's own readers and writers."""

import struct

import numpy as np


def csv(**columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()))
    return ",".join(columns) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def gain_db(clean, noisy, estimate):
    return 10 * np.log10(np.sum((noisy - clean) ** 2) / np.sum((estimate - clean) ** 2))


def chunk(name, body, order="<"):
    return name + struct.pack(order + "I", len(body)) + body + b"\0" * (len(body) % 2)


def wav(data, *, tag=1, channels=1, bits=16, rate=8000, before=b"", after=b"", order="<", mask=None, length=None):
    frame = channels * -(-bits // 8)
    fields = struct.pack(order + "HHIIHH", tag if mask is None else 0xFFFE, channels, rate, rate * frame, frame, bits)
    if mask is not None:
        fields += struct.pack("<HHII", 22, bits, mask, tag) + bytes.fromhex("00001000800000aa00389b71")
    samples = chunk(b"data", data, order) if length is None else b"data" + struct.pack(order + "I", length) + data
    body = b"WAVE" + chunk(b"fmt ", fields, order) + before + samples + after
    return (b"RIFF" if order == "<" else b"RIFX") + struct.pack(order + "I", len(body)) + body


def wav16(samples, **options):
    samples = np.asarray(samples)
    return wav(np.rint(samples).astype("<i2").tobytes(), channels=samples.size // len(samples), **options)


def chunks_of(file):
    order, at, found = ">" if file[:4] == b"RIFX" else "<", 12, []
    while at + 8 <= len(file):
        (size,) = struct.unpack_from(order + "I", file, at + 4)
        found.append((file[at : at + 4], file[at + 8 : at + 8 + size]))
        at += 8 + size + size % 2
    return found


def samples16(file):
    return np.frombuffer(dict(chunks_of(file))[b"data"], "<i2").astype(float)


def noisy_sine(count, seed=0):
    t = np.arange(count)
    return csv(t=t, y=np.sin(t / 30) + np.random.default_rng(seed).normal(0, 0.2, count))
