// Swap what stands in for the scripts for what they draw, and show the state in the address.

document.body.classList.add("has-scripts");
addEventListener("hashchange", showAddress);
showAddress();
if (new URLSearchParams(location.hash.slice(1)).has("place")) byId("place").scrollIntoView();
