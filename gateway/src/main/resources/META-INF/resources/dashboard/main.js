// Starts the dashboard.

import { startSignIn } from "./api.js";
import { startCache } from "./cache.js";
import { part } from "./dom.js";
import { startFeed } from "./feed.js";
import { startOverview } from "./overview.js";
import { startSources } from "./sources.js";

const THEME = "kvstream-theme";

function startTheme() {
  const { dataset } = document.documentElement;
  dataset.theme = localStorage.getItem(THEME) ?? "";
  part("theme").addEventListener("click", () => {
    const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = dark ? "light" : "dark";
    localStorage.setItem(THEME, dataset.theme);
  });
}

startTheme();
startSignIn();
startOverview();
startCache();
startSources();
startFeed();
