#!/usr/bin/env bash
# Repeats a public draw with nothing but bash and sha256sum.
#   bash recount.sh "SEED" < list.txt        (add "fixed" for a fixed total)
# Each line of the list is an identifier, its chance and any stratum,
# separated by tabs. Each line printed is ticket, place, arm, identifier.
export LC_ALL=C
seed=$1 fixed=$2 one=1000000000000     # numbers are held to 12 decimals
declare -A name queue bands

hash() { local sum=$(printf '%s' "$1" | sha256sum); echo "${sum:0:64}"; }

sorted() {                             # prints its arguments in order
  local word low=() high=()
  (($#)) || return
  for word in "${@:2}"; do
    if [[ $word < $1 ]]; then low+=("$word"); else high+=("$word"); fi
  done
  sorted "${low[@]}"; echo "$1"; sorted "${high[@]}"
}

joined() {                             # the hash of some groups' tickets
  local group text=
  for group; do text+=$(printf '%s' ${queue[$group]}); done
  hash "$text"
}

fill() {                               # gives out some groups' places
  local group ticket place places u=$(joined "$@")
  local due=$((-((16#${u:0:13} >> 18) * 5 ** 12 >> 22)))   # minus u
  for group; do
    local line=(${queue[$group]}) p=${group#*/}
    due=$((due + ${#line[@]} * 10#$p))
    places=$(((due + one - 1) / one)) place=0              # rounded up
    due=$((due - places * one))
    for ticket in "${line[@]}"; do
      place=$((place + 1))
      echo "$ticket $place $((place <= places)) ${name[$ticket]}"
    done
  done
}

while IFS=$'\t' read -r id chance stratum || [[ $id ]]; do
  id=${id%$'\r'} chance=${chance%$'\r'} stratum=$(hash "${stratum%$'\r'}")
  [[ ! $id || $chance =~ ^[01](\.0*)?$ ]] && continue      # not drawn
  [[ $chance =~ ^0\.[0-9]+$ ]] ||
    { echo "The chance of $id is not a decimal: $chance" >&2; exit 1; }
  ticket=$(hash "$seed,$id") p=${chance#0.}000000000000
  [[ ${name[$ticket]} ]] && continue                       # same cluster
  name[$ticket]=$id group=$stratum/${p:0:12}
  [[ ${queue[$group]} ]] || bands[$stratum]+=" $group"
  queue[$group]+=" $ticket"
done
for group in "${!queue[@]}"; do queue[$group]=$(sorted ${queue[$group]}); done

if [[ $fixed ]]; then
  declare -A behind
  for stratum in "${!bands[@]}"; do
    groups=$(sorted ${bands[$stratum]})
    behind[$(joined $groups)]=$groups
  done
  fill $(for key in $(sorted "${!behind[@]}"); do echo ${behind[$key]}; done)
else
  for group in "${!queue[@]}"; do fill "$group"; done
fi
