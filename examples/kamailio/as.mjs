// An application server that says what it learns of registrations: over SIP, over Sh, and by webhook.
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { ShClient, verifyWebhook } from 'sh-gateway';

const { url, applicationServers } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const { key, secret } = applicationServers['as.ims.test'];
const hss = new ShClient({ url, key });
const port = Number(process.env.AS_PORT);

function answerTo(request) {
  const copied = request.match(/^(Via|From|To|Call-ID|CSeq):.*/gim) ?? [];
  return ['SIP/2.0 200 OK', ...copied, 'Content-Length: 0', '', ''].join('\r\n');
}

async function registered(identity) {
  const { userData } = await hss.pull({ identity, dataReference: ['IMSUserState', 'S-CSCFName'] });
  const place = userData.scscfName ? ` at ${userData.scscfName}` : '';
  console.log(`AS: third-party REGISTER for ${identity}; Sh says ${userData.imsUserState}${place}`);
}

const sip = createSocket('udp4', (datagram, sender) => {
  const request = datagram.toString();
  const identity = /^To: *<?([^>;\s]+)/im.exec(request)?.[1];
  if (!request.startsWith('REGISTER ') || !identity) return;
  sip.send(answerTo(request), sender.port, sender.address);
  registered(identity).catch((error) => console.error(`AS: ${error.message}`));
});
sip.bind(port, '127.0.0.1');

createServer(async (request, response) => {
  try {
    const { data } = verifyWebhook(secret, await buffer(request), request.headers);
    if (data.userData) console.log(`AS: webhook for ${data.identity} says ${data.userData.imsUserState}`);
    response.writeHead(204).end();
  } catch (error) {
    response.writeHead(400).end(error.message);
  }
}).listen(port, '127.0.0.1');
