#!/usr/bin/env bash
# Runs the gateway, an I-CSCF, an S-CSCF and an AS on 127.0.0.1, until one of them ends or this script is stopped.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/ports.sh"
: "${LOG_LEVEL:=-1}"
: "${PROFILE_XSD=/usr/share/doc/kamailio/examples/ims/scscf/CxDataType_Rel7.xsd}"
PATH=$PATH:/usr/sbin

if ! command -v kamailio >/dev/null; then
  echo 'Kamailio is missing. On Debian: apt-get install kamailio kamailio-ims-modules kamailio-presence-modules sip-tester' >&2
  exit 1
fi

scratch=$(mktemp -d)
started=()
trap 'kill "${started[@]}" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
trap exit INT TERM

background() {
  "$@" &
  started+=($!)
}

# Repeats a command until it succeeds, for as long as all that was started is running.
await() {
  until "$@"; do
    for pid in "${started[@]}"; do kill -0 "$pid" 2>/dev/null || exit 1; done
    sleep 0.1
  done
}

# The tables that Kamailio would otherwise keep in MySQL.
make_tables() {
  mkdir "$scratch/db"
  cp /usr/share/kamailio/dbtext/kamailio/{version,presentity,active_watchers,watchers} "$scratch/db"
  printf '%s\n' 'id(int) trusted_domain(string)' '1:ims.test' >"$scratch/db/nds_trusted_domains"
  printf '%s\n' 'id(int) s_cscf_uri(string)' "1:sip\\:127.0.0.1\\:$SCSCF_PORT" >"$scratch/db/s_cscf"
  printf '%s\n' 'id_s_cscf(int) capability(int)' '1:0' >"$scratch/db/s_cscf_capabilities"
}

start_cscf() {
  local role=$1 port=$2
  sed "s/@ROLE@/$role/; s/@DIAMETER_PORT@/$DIAMETER_PORT/" "$here/cscf/peer.xml" >"$scratch/$role.xml"
  background kamailio -DD -E -m 32 -f "$here/cscf/$role.cfg" -l "udp:127.0.0.1:$port" -w "$scratch" -Y "$scratch" \
    "${schema[@]}" -A "LOG_LEVEL=$LOG_LEVEL" -A "PEER_FILE=\"$scratch/$role.xml\"" -A "DB_URL=\"text://$scratch/db\"" \
    -A "SCSCF_NAME=\"sip:127.0.0.1:$SCSCF_PORT\"" -A "SCSCF_ADDRESS=\"127.0.0.1:$SCSCF_PORT\"" >/dev/null
}

schema=()
if [ -f "$PROFILE_XSD" ]; then
  schema=(-A "PROFILE_XSD=\"$PROFILE_XSD\"")
else
  echo "There is no $PROFILE_XSD, so the S-CSCF will not validate profiles." >&2
fi

sed -e "s/:6060\"/:$SCSCF_PORT\"/; t" -e "s/:5080\([\"/]\)/:$AS_PORT\1/" "$here/lab.json" >"$scratch/lab.json"
background node "$here/../../bin/sh-gateway.mjs" serve --host 127.0.0.1 --port "$HTTP_PORT" \
  --diameter-port "$DIAMETER_PORT" --data "$scratch/gateway" --lab "$scratch/lab.json"
# The gateway adds its address to this file once it is ready.
keys=$scratch/gateway/keys.json
await grep -qs '"url"' "$keys"

background node "$here/as.mjs" "$keys"
make_tables
start_cscf scscf "$SCSCF_PORT"
start_cscf icscf "$ICSCF_PORT"
await node "$here/cscf/probe.mjs" "$SCSCF_PORT" "$ICSCF_PORT"

cat <<TEXT
The IMS core is ready. In another terminal:

  $(dirname "$0")/phone.sh register alice alice-password
  $(dirname "$0")/phone.sh call alice
  export SH_GATEWAY_DATA=$scratch/gateway   # aims the command sh-gateway at this lab

TEXT
wait -n
