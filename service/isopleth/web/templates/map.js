// A click is sent as shares of the picture, so that it means the same at any size.
const map = document.getElementById("map");
map.addEventListener("click", (click) => {
  const box = map.getBoundingClientRect();
  const address = new URL(location.href);
  address.searchParams.set("x", ((click.clientX - box.left) / box.width).toFixed(4));
  address.searchParams.set("y", ((click.clientY - box.top) / box.height).toFixed(4));
  location.href = address;
});
