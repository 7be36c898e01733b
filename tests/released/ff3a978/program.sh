#!/usr/bin/env bash
# Every command, flag and output field of the program at commit ff3a978. Usage: program.sh PROGRAM
set -Eeuo pipefail
trap 'echo "$0: line $LINENO failed: $BASH_COMMAND" >&2' ERR
program=$(realpath "$1")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

run() { "$program" --quiet "$@"; }
same() { [ "$1" = "$2" ] || { echo "expected '$2', found '$1'" >&2 && false; }; }
exits() {
  local status=0
  run "${@:2}" >/dev/null 2>&1 || status=$?
  same "$status" "$1"
}
fields() { for name in "${@:2}"; do grep -q "\"$name\":" "$1" || same "$(cat "$1")" "a field $name"; done; }
value() { sed -n "s/^ *\"$2\": \([^,]*\),\{0,1\}$/\1/p" "$1" | head -n 1; }
header() { head -n 1 "$1" | tr '\t' ' '; }
labels() { run cluster g.txt "$@" | tail -n +2 | cut -f 2 | tr -d '\n'; }

"$program" --version | grep -q '^gigaleiden '
for command in demo cluster convert info check compare sweep embed bisect report generate bench; do
  "$program" $command --help >/dev/null
done
printf '0 1\n1 2\n2 0\n3 4\n4 5\n5 3\n2 3\n' >g.txt
exits 1 cluster missing.txt
exits 2 cluster g.txt --no-such-flag
run demo --nodes 2000 --seed 1 --threads 2 >/dev/null

# Reading and converting.
printf '!note\nw|a|b\n2|x|y\n3|x|y\n1|y|z\n1|z|z\n' >odd.txt
reading=(--format edgelist --delimiter '|' --header --source a --target 3 --comments '!' --encoding utf-8)
run convert odd.txt -o odd.csr "${reading[@]}" --weight w --duplicates max --self-loops drop --memory 16M --temp-dir . --threads 2
run info odd.csr --json --verify --threads 1 >info.json
fields info.json nodes edges self_loops isolated_nodes min_degree mean_degree max_degree weighted total_weight min_weight max_weight verified
same "$(value info.json nodes) $(value info.json edges) $(value info.json total_weight)" "3 2 4.0"
run info odd.txt "${reading[@]}" --unweighted --duplicates sum --self-loops keep --json >info.json
same "$(value info.json edges) $(value info.json weighted)" "3 false"
exits 1 info odd.txt "${reading[@]}" --duplicates error
run info - --no-header --delimiter space <g.txt | grep -q edges
for ending in csr tsv csv mtx graph tsv.gz tsv.zst tsv.bz2 tsv.xz; do
  run convert g.txt --output copy.$ending
  run info copy.$ending --json >info.json
  same "$(value info.json edges)" 7
done

# Clustering.
run cluster g.txt -o a.tsv --summary run.json
same "$(cat a.tsv)" "$(printf 'node\tcommunity\n0\t0\n1\t0\n2\t0\n3\t1\n4\t1\n5\t1')"
fields run.json nodes edges communities quality modularity threads peak_memory_bytes seconds load cluster write
same "$(for name in algorithm objective resolution iterations stopped seed; do value run.json $name; done | xargs)" \
  "leiden modularity 1.0 2 stable 0"
for ending in csv parquet npy; do run cluster g.txt --output a.$ending; done
same "$(header a.csv)" node,community
printf 'node\tcommunity\n0\t7\n5\t4\n' >some.tsv
printf '0 1\n1 1\n2 1\n3 1\n4 1\n5 1\n' >ones.txt
same "$(labels --algorithm leiden --objective modularity --resolution 0.9 --theta 0.05 --seed 3 --threads 2)" 000111
same "$(labels --algorithm louvain --iterations stable)" 000111
same "$(labels --algorithm locale --cardinality 4 --iterations 3)" 000111
same "$(labels --objective cpm --resolution 0.5 --node-weights ones.txt)" 000111
same "$(labels --trials 4 --max-size 3 --min-size 2)" 000111
same "$(labels --initial some.tsv --keep-ids)" 777444
same "$(labels --fixed some.tsv)" 000111
same "$(labels --communities 2)" 000111
same "$(labels --checkpoint state)$(labels --checkpoint state)" 000111000111
exits 2 cluster g.txt --objective cpm

# Generators.
run generate planted --nodes 2000 --community-size 40 --degree 8 --mixing 0.2 --seed 1 --threads 2 --truth truth.tsv -o p.csr
run generate planted --nodes 200 --mu 0.1 --random-weights --output w.csr
run generate sbm --nodes 100 --p 0.3 --q 0.02 --truth sbm.tsv -o sbm.csr
run generate lfr --nodes 1000 --degree 10 --max-degree 40 --degree-exponent 2.5 --min-community 40 --max-community 100 \
  --community-exponent 1.5 --mixing 0.2 --truth lfr.tsv -o lfr.csr
run generate rmat --scale 8 --edge-factor 4 --a 0.5 --b 0.2 --c 0.2 -o rmat.csr
run generate grid --width 5 --height 4 --keep 1 -o grid.csr
run generate lift grid.csr --copies 3 --crossing 0.1 -o lift.csr
run info lift.csr --json >info.json
same "$(value info.json nodes) $(value info.json edges)" "60 93"

run cluster p.csr --levels -o levels.tsv
header levels.tsv | grep -q '^node community level_1'
run cluster p.csr --split-above 30 -o tree.tsv
header tree.tsv | grep -q '^node community parent level level_0'

# Looking at results.
run check g.txt a.tsv --objective cpm --resolution 0.5 --node-weights ones.txt --json --threads 1 >check.json
fields check.json modularity quality communities disconnected mergeable_pairs movable_nodes
same "$(value check.json quality) $(value check.json disconnected)" "3.0 0"
run check g.txt ones.txt --deep --list bad.tsv --json >check.json
fields check.json badly_connected quality_bound bound_holds_if
same "$(value check.json badly_connected) $(header bad.tsv)" "1 community nodes parts"
run check g.txt a.parquet | grep -q modularity
run compare a.tsv a.csv --json >compare.json
fields compare.json nodes unmatched_nodes nmi ari vi
same "$(value compare.json ari)" 1.0
run report g.txt a.tsv -o report.html --objective modularity --resolution 1 --threads 1
grep -qi '<html' report.html

run sweep g.txt --from 0.5 --to 2 --steps 3 --seeds 2 --iterations 1 --seed 1 --partitions parts.tsv -o sweep.tsv --summary sweep.json
same "$(header sweep.tsv)" "resolution communities quality modularity agreement plateau"
same "$(wc -l <parts.tsv)" 7
fields sweep.json nodes edges steps seed seconds
run sweep g.txt --objective cpm --resolutions 0.3,0.5 --algorithm locale --cardinality 2 --theta 0.1 --json >sweep.json
fields sweep.json resolution communities quality modularity agreement plateau

run embed g.txt --cardinality 3 --rounds 5 --seed 1 --objective modularity --resolution 1 -o embed.tsv --summary embed.json
same "$(header embed.tsv) $(value embed.json rounds)" "node community weight 5"
fields embed.json nodes edges communities quality cardinality seed seconds
run embed g.txt --rounds stable >/dev/null

run bisect g.txt --restarts 16 --seed 1 -o halves.tsv --summary bisect.json
cmp halves.tsv a.tsv
fields bisect.json communities sizes quality modularity moves restarts seed seconds
run bisect g.txt --unbalanced >/dev/null

run bench p.csr --threads 1,2 --runs 1 --iterations 2 --algorithm leiden --theta 0.01 --seed 1 --resolution 1 --json >bench.json
fields bench.json nodes edges quality runs threads seconds edges_per_second phases move refine aggregate sweeps serial_share peak_memory_bytes
