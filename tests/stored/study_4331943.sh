# The worked study of release 4331943, as its manual gave it. .ci/run checks that it still runs.
python -m metrebench data export complex dataset.size=24 --sr 11025 -o sample
cat > learned.py <<'EOF'
import numpy as np
import metrebench

def features(music):
    """How far each beat's spectrum is from the one 2 to 12 beats later."""
    y = music.audio(sr=11025)
    spectra = np.log1p(np.abs([np.fft.rfft(y[int(t * 11025):][:1024], 1024) for t in music.beats]))
    if len(spectra) < 24:
        raise metrebench.Abstain("fewer than 24 beats")
    distances = np.array([np.abs(spectra[lag:] - spectra[:-lag]).mean() for lag in range(2, 13)])
    return (distances - distances.mean()) / (distances.std() + 1e-9)

@metrebench.detector(files=["{model}"])
def learned(music, *, model="fold0.npz"):
    """Answer with the metre of the most similar training piece."""
    trained = np.load(model)
    return trained["metres"][np.argmax(trained["features"] @ features(music))]
EOF
cat > train.py <<'EOF'
import numpy as np
import metrebench
from learned import features

pieces = [(e.fold, features(e.music), e.beats_per_bar) for e in metrebench.examples("sample", folds=3)]
folds, x, y = map(np.array, zip(*pieces))
for k in range(3):
    np.savez(f"fold{k}.npz", features=x[folds != k], metres=y[folds != k])
EOF
python train.py
python -m metrebench -m detector=learned.py dataset=manifest dataset.path=sample dataset.folds=3 dataset.fold=0,1,2 \
    'detector.model=fold${dataset.fold}.npz' output_dir=study/learned
python -m metrebench detector=acf dataset=manifest dataset.path=sample output_dir=study/acf
python -m metrebench report study --detector learned,acf --against acf -o paper
track=$(grep -m1 ,learned, paper/mistakes.csv | cut -d, -f3)
python -m metrebench inspect study "$track" -o mistake.html
