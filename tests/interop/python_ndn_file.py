"""A segmented file under ECDSA signatures: python_ndn_file.py produce|consume SOCKET KEY_FOLDER"""

import asyncio
import random
import sys
from pathlib import Path

from Cryptodome.PublicKey import ECC
from ndn import appv2
from ndn.encoding import Component, Name
from ndn.security import Sha256WithEcdsaSigner
from ndn.security.validator.known_key_validator import verify_ecdsa
from ndn.transport.stream_face import UnixFace

SEGMENTS = 100

role, socket, folder = sys.argv[1:]
public_key = Path(folder) / "key.der"
app = appv2.NDNApp(face=UnixFace(socket))


def content_of(segment):
    return random.Random(segment).randbytes(8000 - 70 * segment)


def name_of(segment):
    return [*Name.from_str("/file/v=1"), Component.from_segment(segment)]


def produce():
    key = ECC.generate(curve="P-256")
    public_key.write_bytes(key.public_key().export_key(format="DER"))
    signer = Sha256WithEcdsaSigner("/file/KEY/1", key.export_key(format="DER"))
    fields = {"freshness_period": 60_000, "final_block_id": name_of(SEGMENTS - 1)[-1]}
    packets = [app.make_data(name_of(n), content_of(n), signer, **fields) for n in range(SEGMENTS)]

    @app.route("/file")
    def answer(name, _parameters, reply, _context):
        reply(packets[Component.to_number(name[-1])])

    app.run_forever()


async def consume():
    key = ECC.import_key(public_key.read_bytes())

    async def verify(_name, signature, _context):
        valid = verify_ecdsa(key, signature)
        return appv2.ValidResult.PASS if valid else appv2.ValidResult.FAIL

    async def fetch(segment):
        _, content, _ = await app.express(name_of(segment), verify, must_be_fresh=True)
        return bytes(content) == content_of(segment)

    print(sum(await asyncio.gather(*map(fetch, range(SEGMENTS)))), "segments verified")
    app.shutdown()


if role == "produce":
    produce()
else:
    app.run_forever(after_start=consume())
