# The example's ports, all on 127.0.0.1. To change one, export it for both run.sh and phone.sh.
: "${HTTP_PORT:=8080}" "${DIAMETER_PORT:=3868}"
: "${ICSCF_PORT:=4060}" "${SCSCF_PORT:=6060}"
: "${AS_PORT:=5080}" "${PHONE_PORT:=5070}" "${CALLER_PORT:=5071}"
export HTTP_PORT DIAMETER_PORT ICSCF_PORT SCSCF_PORT AS_PORT PHONE_PORT CALLER_PORT
