"""What a solve shows and saves: the progress table, pictures, and files that are never half."""
