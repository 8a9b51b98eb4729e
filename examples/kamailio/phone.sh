#!/usr/bin/env bash
# A phone for the core that run.sh starts, played by sipp.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/ports.sh"
action=${1-} user=${2-} password=${3-}

usage() {
  cat >&2 <<TEXT
usage: phone.sh register USER [PASSWORD]     by SIP Digest; without a password by AKA, with Bob's SIM
       phone.sh deregister USER [PASSWORD]
       phone.sh call USER                    calls the user through the I-CSCF, and answers as the user's phone
TEXT
  exit 2
}

scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT

# Without -i, -ci and -mi, sipp would listen beyond loopback.
SIPP=(sipp -m 1 -default_behaviors abortunexp -nostdin -timeout 20s -timeout_error -i 127.0.0.1 -bind_local -ci 127.0.0.1 -mi 127.0.0.1 -s "$user")

# Plays a scenario against the I-CSCF.
play() {
  rm -f "$scratch/messages"
  "${SIPP[@]}" "127.0.0.1:$ICSCF_PORT" -sf "$here/phone/$1.xml" "${@:2}" \
    -trace_msg -message_file "$scratch/messages" >"$scratch/output" 2>&1
}

last_status() {
  grep -ahs '^SIP/2.0 ' "$scratch/messages" | tail -n 1 | tr -d '\r' | cut -d ' ' -f 2- || true
}

fail() {
  local status
  status=$(last_status)
  echo "$action $user failed: ${status:-no answer from 127.0.0.1:$ICSCF_PORT; is run.sh running?}" >&2
  grep -am 1 'Unable to' "$scratch/output" >&2 || true
  exit 1
}

register() {
  local options=(-p "$PHONE_PORT" -au "$user@ims.test" -auth_uri ims.test -key expires "$1")
  if [ -n "$password" ]; then
    play register "${options[@]}" -ap "$password" -key algorithm "${ALGORITHM:-3GPP-Digest}"
    return
  fi
  # sipp cuts RES at a zero byte, so 3% of its AKA responses are wrong. Each try gets a new challenge.
  for _ in 1 2 3 4 5 6; do
    play register "${options[@]}" -key algorithm AKAv1-MD5 && return
    [[ $(last_status) == 403* ]] || break
  done
  return 1
}

call() {
  "${SIPP[@]}" -sf "$here/phone/answer.xml" -p "$PHONE_PORT" >/dev/null 2>&1 &
  play call -p "$CALLER_PORT" && wait $!
}

[ -n "$user" ] || usage
if ! command -v sipp >/dev/null; then
  echo 'sipp is missing. On Debian: apt-get install sip-tester' >&2
  exit 1
fi
case $action in
register) register 3600 || fail ;;
deregister) register 0 || fail ;;
call) call || fail ;;
*) usage ;;
esac
echo "$action $user: $(last_status)"
