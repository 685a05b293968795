# Commands that ran with release 4331943, which between them use every released flag. Those of a group run in order, in
# one folder. `says` is a pattern for what is printed, and `writes` names files. A flag that needs a microphone, the
# network or a large corpus is run up to the error that it must give without one. Nothing is ever taken out of this file.
files:
  song.beats: "0 1\n0.5 2\n1 3\n1.5 1\n2 2\n2.5 3\n3 1\n3.5 2\n4 3\n4.5 1\n5 2\n5.5 3\n6 1\n"
  tune.abc: "X:1\nM:3/4\nL:1/4\nQ:1/4=120\nK:C\n|:C2E|GEC|F2A|G3|C2E|GEC:|\n"
  mine.csv: |
    path,metre,annotation,split,fold,style
    music/3/0.wav,3/4,song.beats,test,0,a
    music/3/1.wav,3/4,song.beats,test,1,a
    music/3/2.wav,3/4,song.beats,train,0,b
    music/3/3.wav,3/4,song.beats,train,1,b
  theirs.csv: "id,guess,speed\n0,3,120\n1,4,120\n2,3,120\n3,3,60\n"
  three.py: "def three(music, *, count=3):\n    return count\n"
  own.yaml: "defaults: [config, _self_]\nlimit: 7\n"
  tiny.yaml: "batch_size: 2\nsources: []\n"
groups:
  config:
    - {run: --version, says: 'metrebench \d'}
    - {run: --cfg job --resolve --package detector, says: 'name: bsm_edm'}
    - {run: -c job -p dataset, says: 'name: complex'}
    - {run: --config-dir . --config-name own --cfg, says: 'limit: 7'}
    - {run: -cd . -cn own --cfg, says: 'limit: 7'}
    - {run: --config-path . --config-name own --cfg, says: 'limit: 7'}
    - {run: -cp . -cn own --cfg, says: 'limit: 7'}
    - {run: --info defaults, says: detector/bsm_edm}
    - {run: -i defaults, says: dataset/complex}
    - {run: -sc install=bash, says: complete}
    - {run: --shell-completion install=bash, says: complete}
    - {run: list detectors, says: bsm_edm}
    - {run: check three.py count=4 --timeout 100, says: three}
  runs:
    - {run: '-m detector=three.py detector.count=3,4 dataset=manifest dataset.path=mine.csv n_jobs=1 output_dir=sweep', says: 'count=4'}
    - {run: '--multirun detector=acf,majority dataset=manifest dataset.path=mine.csv n_jobs=1 output_dir=old', writes: old/run.json}
    - {run: --run detector=three.py dataset=manifest dataset.path=mine.csv n_jobs=1 output_dir=new baseline=old, says: acf}
    - {run: -r detector=three.py dataset=manifest dataset.path=mine.csv n_jobs=1 output_dir=music force=true, writes: music/run.json}
    - run: >-
        report new --against acf --detector three,acf --dataset manifest --measure family --by style --scoring exact
        --players 1 --title Waltzes --force -o paper
      writes: paper/report.html paper/report.tex paper/mistakes.csv
    - {run: '-m detector=three.py dataset=manifest dataset.path=mine.csv dataset.fold=0,1 n_jobs=1 output_dir=folds'}
    - {run: report folds --cross-validated three -o joined, writes: joined/report.md}
    - {run: inspect new 0 --detector acf --dataset manifest -o track.html --open, says: opened, writes: track.html}
    - {run: inspect new 0 --output song.html --force, writes: song.html}
    - {run: cite new --detector acf --dataset manifest, says: '@\w+\{'}
    - {run: regress old --detector acf --dataset manifest --limit 1 --tolerance 0 --predictions-only -j 1}
    - {run: regress old --tables-only --n-jobs 1}
    - {run: regress old --update --force -j 1}
    - {run: report old --output-dir again, writes: again/report.md}
  score:
    - run: >-
        score theirs.csv --dataset mine.csv --metre-column guess --tempo-column speed --name peer --scoring exact
        --by style --trained-on gtzan --split train --fold 0 --force -o scored
      says: peer
      writes: scored/by_style.csv
    - run: score theirs.csv --dataset mine.csv --metre-column guess --cross-validated --folds 2 --exclude-fold 0 --limit 1 --output-dir other
      writes: other/measures.csv
  detect:
    - run: detect song.wav --detector fusion --param min_confidence=0 --start 1 --end 10 --grid fixed --jobs 1 --timeout 100 --no-cache --json
      says: '"signature": "3/4"'
    - run: detect song.wav -d fusion -p min_confidence=0 -j 1 --bpm 120 --signature 3/4 --downbeat 1.5 --grid free --timeline --csv all.csv
      writes: all.csv
    - run: detect song.wav --beats song.beats --html --click --count-in 1 --plot --export midi,beats,jams,audacity --force -o out
      writes: out/song.metre.html out/song.click.wav out/song.tempo.mid out/song.beats out/song.jams out/song.labels.txt
    - {run: detect tune.abc --repeats --ignore-notation --grid auto --export beats --output-dir tune, writes: tune/tune.beats}
  listen:
    - run: listen song.raw --rate 22050 --channels 1 --format f32le --bpm 120 --signature 3/4 --downbeat 1.5 --json
      says: '"signature": "3/4"'
    - {run: listen song.wav --param model=model, says: '0:10'}
    - {run: listen song.wav -p model=nowhere, status: 2, says: nowhere}
    - {run: listen --list-devices, status: 2, says: 'live'}
    - {run: listen --device 1, status: 2, says: 'live'}
  data:
    - {run: data list gtzan, says: gtzan}
    - {run: data import folders music --annotations music --name waltzes --force, says: '4 tracks'}
    - {run: data verify waltzes, says: waltzes}
    - {run: data import mirdata:nothing music --index none.json --version 1, status: 2, says: mirdata}
    - {run: data fetch nothing --force, status: 2, says: nothing}
    - run: data export mine.csv --split train --fold 0 --sr 8000 --format flac --force -o exported
      says: '1 track'
      writes: exported/manifest.csv
    - run: data export triple dataset.size=4 --folds 2 --exclude-fold 0 --limit 1 --whole --sound-font font.sf2 --output-dir rendered
      writes: rendered/manifest.csv
  train:
    - run: >-
        train mine.csv --from model --config tiny.yaml --steps 1 --batch-size 2 --learning-rate 0.001 --seed 1
        --validation mine.csv:test --workers 0 --force -o tuned
      writes: tuned/model.json tuned/frame_network.onnx tuned/bar_network.onnx tuned/training_music.csv tuned/README.md
    - run: train mine.csv --from model --config tiny.yaml --steps 1 --hold-out-fold 0 --folds 2 --workers 0 --output-dir fold0
      writes: fold0/model.json
