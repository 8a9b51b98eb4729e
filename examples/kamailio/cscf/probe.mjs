// Succeeds once the CSCF on each of the given ports has a Cx connection, and fails after a second. See PROBE in common.cfg.
import { createSocket } from 'node:dgram';

const waiting = new Set(process.argv.slice(2).map(Number));
const socket = createSocket('udp4', (answer, { port }) => {
  if (answer.toString().startsWith('SIP/2.0 200')) waiting.delete(port);
  if (waiting.size === 0) process.exit(0);
});

function probe(port) {
  const request = [
    'OPTIONS sip:127.0.0.1 SIP/2.0',
    `Via: SIP/2.0/UDP 127.0.0.1:${socket.address().port};branch=z9hG4bK${Date.now()}`,
    'From: <sip:probe@ims.test>;tag=1',
    'To: <sip:127.0.0.1>',
    `Call-ID: ${Date.now()}`,
    'CSeq: 1 OPTIONS',
    'Content-Length: 0',
  ];
  socket.send(`${request.join('\r\n')}\r\n\r\n`, port, '127.0.0.1');
}

socket.bind(0, '127.0.0.1', () => setInterval(() => waiting.forEach(probe), 100));
setTimeout(() => process.exit(1), 1000);
