#!/usr/bin/env bash
# Repeats a public draw with bash and sha256sum, or says why it cannot.
#   bash recount.sh "SEED" < list.txt        (add "fixed" for a fixed total)
# Each line of the list is an identifier, its chance and any strata,
# separated by tabs. Each line printed is ticket, place, arm, identifier.
export LC_ALL=C
fixed=$2 one=1000000000000             # numbers are held to 12 decimals

refuse() { printf '%s\n' "$*" >&2; exit 1; }

hash() { local sum=$(printf '%s' "$1" | sha256sum); echo "${sum:0:64}"; }

# The bytes of Latin, Greek, Cyrillic and Chinese text that is composed.
more=$'[\x80-\xbf]'
plain=$'[ -~]|\xc2[\xa1-\xbf]|\xce[\x88-\xbf]|[\xc3-\xcb\xcf-\xd1]'$more
plain="^($plain|"$'[\xe4-\xe9]'"$more$more)*$"
compose='import sys, unicodedata
text = sys.stdin.buffer.read().decode().strip()
sys.stdout.buffer.write(unicodedata.normalize("NFC", text).encode())'

spell() {                              # sets $text, trimmed and composed
  text=${1#"${1%%[![:space:]]*}"} text=${text%"${text##*[![:space:]]}"}
  [[ $text =~ $plain ]] ||
    text=$(printf '%s' "$1" | python3 -Ic "$compose" 2>/dev/null) ||
    refuse "Bash alone cannot tell how the rule spells $1." \
      "Check that the text is in UTF-8, and install python3."
}

label() {                              # likewise, unless it is in doubt
  spell "$1"
  [[ $text && $text != *$'\r'* ]] ||
    refuse "Line $row has a label that is blank or holds a carriage" \
      "return. Give each subject one line, with every label."
  local number='^-?[0-9]+(\.0+|(\.[0-9]+)?[eE]\+[0-9]+)$'
  local marked="^(\"|'+ *[-=+@]|"$'\xef\xbb\xbf)'
  [[ ! $text =~ $number ]] ||
    refuse "Line $row has $text, which may be a whole number that was" \
      "respelt. Write it in plain digits, such as 7 for 7.0."
  [[ ! $text =~ $marked ]] ||
    refuse "Line $row has $text, which starts with a quote or a" \
      "byte-order mark. Remove whatever was added in saving the list."
}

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
  local error=60                       # the most that lost digits add up to
  for group; do
    local line=(${queue[$group]}) p=${group#*/}000000000000
    due=$((due + ${#line[@]} * 10#${p:0:12})) error=$((error + ${#line[@]}))
    places=$(((due + one - 1) / one)) place=0              # rounded up
    due=$((due - places * one))
    ((error < -due && -due < one - error)) ||
      refuse "A group's last place is too close to call with 12" \
        "decimals. Apply step 3 of the rule with exact fractions."
    for ticket in "${line[@]}"; do
      place=$((place + 1))
      result+="$ticket $place $((place <= places)) ${name[$ticket]}"$'\n'
    done
  done
}

declare -A name queue bands listed behind && [[ $(hash "") == e3b0* ]] ||
  refuse "The recount needs bash 4 or later, and sha256sum. Install them."
spell "$1"; seed=$text
[[ $seed && $# -le 2 && ${fixed:-fixed} == fixed ]] ||
  refuse 'Give the seed in quotes, and after it only the word "fixed".'
IFS= read -rd '' list &&               # which succeeds only at a zero byte
  refuse "The list is not in UTF-8. Save it as text in that encoding."

row=0 width= result=
while IFS=$'\t' read -ra cells; do
  row=$((row + 1)) strata=
  [[ ${cells[*]} == *[![:space:]]* ]] || continue          # a blank line
  spell "${cells[1]}"; chance=$text
  [[ $chance =~ ^(0(\.[0-9]*)?|1(\.0*)?)$ ]] ||
    refuse "Line $row has no chance after its first tab. Write each" \
      "chance as a decimal, such as 0.25, and remove any header."
  ((${#cells[@]} == ${width:=${#cells[@]}})) ||
    refuse "Line $row does not have $width cells, as those above do." \
      "Give every subject the same columns, with no tab inside a label."
  for cell in "${cells[@]:2}"; do label "$cell"; strata+=$'\t'$text; done
  label "${cells[0]}"; id=$text
  while [[ $chance == *.* && $chance == *[0.] ]]; do chance=${chance%?}; done
  ticket=$(hash "$seed,$id")
  [[ ${listed[$ticket]:=$chance$strata} == "$chance$strata" ]] ||
    refuse "Line $row gives $id a second chance or stratum. List it once."
  [[ $chance == [01] || ${name[$ticket]} ]] && continue    # or same cluster
  stratum=$(hash "$strata") group=$stratum/${chance#0.} name[$ticket]=$id
  [[ ${queue[$group]} ]] || bands[$stratum]+=" $group"
  queue[$group]+=" $ticket"
done <<< "${list//$'\r\n'/$'\n'}"
for group in "${!queue[@]}"; do queue[$group]=$(sorted ${queue[$group]}); done

if [[ $fixed ]]; then
  for stratum in "${!bands[@]}"; do
    groups=$(sorted ${bands[$stratum]})
    behind[$(joined $groups)]=$groups
  done
  fill $(for key in $(sorted "${!behind[@]}"); do echo ${behind[$key]}; done)
else
  for group in "${!queue[@]}"; do fill "$group"; done
fi
printf '%s' "$result"
