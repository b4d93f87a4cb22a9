// An ordinary NDNts application: node ndnts_app.js produce|consume SOCKET PREFIX
import { consume, produce } from "@ndn/endpoint";
import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Data } from "@ndn/packet";

const [role, socket, prefix] = process.argv.slice(2);
const face = await UnixTransport.createFace({}, socket);
const contentOf = (size) => Uint8Array.from({ length: size }, (_, index) => index % 251);

if (role === "produce") {
  enableNfdPrefixReg(face);
  produce(prefix, async ({ name }) => new Data(name, contentOf(Number(name.get(-1).text))));
} else {
  for (const size of [1, 1000, 8000]) {
    const { content } = await consume(`${prefix}/${size}`);
    console.log(size, Buffer.from(content).equals(contentOf(size)) ? "ok" : "wrong");
  }
  face.close();
}
