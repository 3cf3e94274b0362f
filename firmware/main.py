from wearable.boot import run

run()
