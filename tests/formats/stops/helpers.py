HOUR = 3600
DAY = 24 * HOUR
PLACES = ["Yard,48.10,11.50", "Mill,48.12,11.55", "Quay,48.15,11.52", "Weir,48.11,11.58"]
MINUTES = "name,Yard,Mill,Quay\nYard,0 min,5 min,9 min\nMill,5 min,0 min,4 min\nQuay,9 min,4 min,0 min\n"


def stop_list(header, *cells):
    """Some places, each with these further cells."""
    rows = [f"{place},{more}" for place, more in zip(PLACES, cells, strict=False)]
    return "\n".join([f"name,lat,lon,{header}", *rows]) + "\n"


def in_hours(instance):
    return [
        window and tuple(None if end is None else round(end / HOUR, 6) for end in window)
        for window in instance.windows
    ]
