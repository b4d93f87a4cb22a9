"""An ordinary python-ndn application: python_ndn_app.py produce|consume SOCKET PREFIX"""

import sys

from ndn import appv2
from ndn.encoding import Component
from ndn.security import DigestSha256Signer
from ndn.transport.stream_face import UnixFace

role, socket, prefix = sys.argv[1:]
app = appv2.NDNApp(face=UnixFace(socket))


def content_of(size):
    return bytes(index % 251 for index in range(size))


def answer(name, _parameters, reply, _context):
    size = int(bytes(Component.get_value(name[-1])))
    reply(app.make_data(name, content_of(size), DigestSha256Signer()))


async def consume():
    for size in (1, 1000, 8000):
        _, content, _ = await app.express(f"{prefix}/{size}", appv2.pass_all)
        print(size, "ok" if bytes(content) == content_of(size) else "wrong")
    app.shutdown()


if role == "produce":
    app.route(prefix)(answer)
    app.run_forever()
else:
    app.run_forever(after_start=consume())
