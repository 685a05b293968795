// Drafts: the corrections that are kept in the browser's localStorage, in case the page is closed.
//
// A draft is the JSON { format, written, row }, with a time in milliseconds since 1970 and the beats as in
// `toRow`. Its key names the music and the visit, so neither a second tab nor a fresh start can overwrite it.

const DRAFT_FORMAT = 1;

class Drafts {
  #prefix; #key;

  constructor(music) {
    this.#prefix = `metrebench-draft:${music}:`;
    this.#beginAnother();
  }

  #beginAnother() {
    this.#key = this.#prefix + crypto.getRandomValues(new Uint32Array(2)).join("-");
  }

  // Whether `action` could use the storage, which may be forbidden or full.
  #attempt(action) {
    try {
      action(window.localStorage);
      return true;
    } catch {
      return false;
    }
  }

  canKeep() {
    return this.#attempt((storage) => storage.setItem(this.#key, "")) && this.discard();
  }

  keep(beats) {
    const draft = { format: DRAFT_FORMAT, written: Date.now(), row: toRow(beats) };
    return this.#attempt((storage) => storage.setItem(this.#key, JSON.stringify(draft)));
  }

  discard(key = this.#key) {
    return this.#attempt((storage) => storage.removeItem(key));
  }

  // Carry on with an earlier draft. What this visit had drafted until now stays, as a draft of its own.
  takeOver({ key, beats }) {
    this.#beginAnother();
    if (this.keep(beats)) this.discard(key);
  }

  // The other drafts of this music, newest first, as { key, written, beats }. One that is damaged, or in a later
  // format, has no beats.
  others() {
    const found = [];
    this.#attempt((storage) => {
      for (const key of Object.keys(storage).filter((each) => each.startsWith(this.#prefix) && each !== this.#key)) {
        const draft = { key, written: 0 };
        found.push(draft);
        this.#attempt(() => {
          const { format, written, row } = JSON.parse(storage.getItem(key));
          if (format === DRAFT_FORMAT && beatFile(fromRow(row))) Object.assign(draft, { written, beats: fromRow(row) });
        });
      }
    });
    return found.sort((a, b) => b.written - a.written);
  }
}
