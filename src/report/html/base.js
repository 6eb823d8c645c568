// Shared by all reports: the switch between light and dark.
"use strict";

{
  const button = document.getElementById("theme");
  const root = document.documentElement;
  if (button) {
    button.hidden = false;
    button.addEventListener("click", () => {
      const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
      root.dataset.theme = (root.dataset.theme ?? preferred) === "dark" ? "light" : "dark";
    });
  }
}
