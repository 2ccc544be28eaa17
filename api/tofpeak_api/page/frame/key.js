// Where the key is kept. It is in the tab's session storage, and a new tab gets it from one that
// is open, so it lasts until the last tab closes. Only on request does it go into local storage.

const KEY = "tofpeak-key";
const WAIT_FOR_A_TAB_MS = 200;
const tabs = new BroadcastChannel(KEY);
let onChange = () => {};

export const currentKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function keepKey(key, { afterClosing }) {
  (afterClosing ? localStorage : sessionStorage).setItem(KEY, key);
  tabs.postMessage({ key });
}

/** In every tab, with all else that the page has stored. */
export function forgetKey() {
  const key = currentKey();
  sessionStorage.clear();
  localStorage.clear();
  tabs.postMessage({ forgotten: key });
}

/** Calls `listener` once it is known if there is a key, and when another tab alters that. */
export function watchKey(listener) {
  if (currentKey()) {
    onChange = listener;
    return listener();
  }
  const giveUp = setTimeout(listener, WAIT_FOR_A_TAB_MS);
  onChange = () => {
    clearTimeout(giveUp);
    listener();
  };
  tabs.postMessage({ wanted: true });
}

tabs.onmessage = ({ data: { wanted, key, forgotten } }) => {
  const own = sessionStorage.getItem(KEY);
  if (wanted && own) tabs.postMessage({ key: own });
  if (key && !own) {
    sessionStorage.setItem(KEY, key);
    onChange();
  }
  if (forgotten && (!own || own === forgotten)) {
    sessionStorage.clear();
    onChange();
  }
};
